apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: checkpoints
spec:
  space:
    - { name: lr, type: float, min: 0.0001, max: 0.1, log: true }
    - { name: width, type: int, min: 16, max: 256, log: true }
  maxTrials: 16
  parallelism: 2
  pruning: { algorithm: auto }
  workspace: { size: 1Gi, keep: 3 }
  trial:
    image: pytorch/pytorch
    command: [python, train.py, $(params)]
