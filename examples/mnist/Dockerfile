# From the repository's root: docker build -f examples/mnist/Dockerfile -t localhost/parzen-mnist:dev .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
WORKDIR /app
COPY examples/mnist/requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY examples/mnist/train.py .
USER 1000
