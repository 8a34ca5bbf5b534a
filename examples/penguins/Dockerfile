# From the repository's root: docker build -f examples/penguins/Dockerfile -t localhost/parzen-penguins:dev .
ARG BASE=node:24-slim
FROM ${BASE}
WORKDIR /app
# The helper is one file with no dependencies, so the image takes just that file, under the name `parzen/trial`.
RUN echo '{"name": "parzen", "type": "module", "exports": {"./trial": "./trial.ts"}}' >package.json \
  && npm install --ignore-scripts ml-cart@2.1.1
COPY trial-runner/node/index.ts trial.ts
COPY examples/penguins/train.js examples/penguins/penguins.csv ./
USER 1000
