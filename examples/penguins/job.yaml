apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: penguins
spec:
  space:
    - { name: maxDepth, type: int, min: 1, max: 10 }
    - { name: minNumSamples, type: int, min: 1, max: 100, log: true }
    - { name: gainThreshold, type: float, min: 0.001, max: 0.5, log: true }
  algorithm: tpe
  objectives: [{ metric: error, direction: minimize }]
  maxTrials: 24
  parallelism: 2
  timeout: 10m
  trial:
    image: localhost/parzen-penguins:dev
    command: [node, train.js]
