# From the repository's root: docker build -f examples/model-families/Dockerfile -t localhost/parzen-model-families:dev .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 && rm -r /var/lib/apt/lists/*
WORKDIR /app
COPY examples/model-families/requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY trial-runner/python/src/parzen_trial/__init__.py parzen_trial.py
COPY examples/model-families/train.py .
USER 1000
