# From the repository's root: docker build -f examples/save-model/Dockerfile -t localhost/parzen-save-model:dev .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
WORKDIR /app
COPY examples/save-model/requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY trial-runner/python/src/parzen_trial/__init__.py parzen_trial.py
COPY examples/save-model/*.py ./
USER 1000
