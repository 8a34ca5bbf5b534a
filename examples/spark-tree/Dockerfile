# From the repository's root: docker build -f examples/spark-tree/Dockerfile -t localhost/parzen-spark-tree:dev .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
# Hadoop needs the user to have a name.
RUN apt-get update && apt-get install -y --no-install-recommends openjdk-17-jre-headless procps \
  && rm -r /var/lib/apt/lists/* && useradd --create-home --uid 1000 spark
WORKDIR /app/spark-tree
COPY examples/spark-tree/requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY examples/penguins/penguins.csv ../penguins/
COPY trial-runner/python/src/parzen_trial/__init__.py parzen_trial.py
COPY examples/spark-tree/*.py examples/spark-tree/entrypoint.sh ./
USER 1000
ENTRYPOINT ["sh", "/app/spark-tree/entrypoint.sh"]
