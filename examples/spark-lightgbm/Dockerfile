# From the repository's root: docker build -f examples/spark-lightgbm/Dockerfile -t localhost/parzen-spark-lightgbm:dev .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
# Hadoop needs the user to have a name.
RUN apt-get update && apt-get install -y --no-install-recommends openjdk-17-jre-headless procps libgomp1 \
  && rm -r /var/lib/apt/lists/* && useradd --create-home --uid 1000 spark
WORKDIR /app
COPY examples/spark-lightgbm/requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
USER 1000
COPY examples/spark-lightgbm/session.py .
# The host name of a build may not resolve.
RUN SPARK_LOCAL_IP=127.0.0.1 python session.py
COPY trial-runner/python/src/parzen_trial/__init__.py parzen_trial.py
COPY examples/spark-lightgbm/train.py .
