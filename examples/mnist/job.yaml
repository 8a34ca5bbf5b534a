apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: mnist
spec:
  space:
    - { name: penalty, type: choice, values: [l1, l2] }
    - { name: regParam, type: float, min: 0.0000454, max: 1, log: true } # from e^-10
  algorithm: tpe
  objectives: [{ metric: accuracy, direction: maximize }]
  maxTrials: 32
  parallelism: 4
  timeout: 30m
  trial:
    image: localhost/parzen-mnist:dev
    command: [python, train.py, $(params)]
    resources:
      requests: { cpu: 100m, memory: 300Mi }
