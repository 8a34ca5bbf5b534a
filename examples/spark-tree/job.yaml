apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: spark-tree
spec:
  space:
    - { name: maxDepth, type: choice, values: [2, 5, 10, 20, 30] }
    - { name: maxBins, type: choice, values: [10, 20, 40, 80, 100] }
  algorithm: grid
  objectives: [{ metric: f1, direction: maximize }]
  validation: { folds: 3 }
  refit: true
  trial:
    image: localhost/parzen-spark-tree:dev
    command: [python, train.py]
    template:
      spec:
        securityContext: { fsGroup: 1000 }
        containers: [{ name: trial, volumeMounts: [{ name: model, mountPath: /app/spark-tree/model }] }]
        volumes: [{ name: model, persistentVolumeClaim: { claimName: penguin-pipeline } }]
