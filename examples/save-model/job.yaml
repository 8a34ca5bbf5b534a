apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: save-model
spec:
  space:
    - { name: C, type: float, min: 0.01, max: 100, log: true }
    - { name: gamma, type: float, min: 0.001, max: 1, log: true }
  objectives: [{ metric: accuracy, direction: maximize }]
  initialTrials:
    - params: { C: 1, gamma: 0.5 } # a first guess, as the baseline
  maxTrials: 12
  validation: { folds: 3 }
  refit: true
  trial:
    image: localhost/parzen-save-model:dev
    command: [python, train.py]
    resources:
      requests: { cpu: 100m, memory: 300Mi }
    template:
      spec:
        securityContext: { fsGroup: 1000 }
        containers: [{ name: trial, volumeMounts: [{ name: model, mountPath: /app/model }] }]
        volumes: [{ name: model, persistentVolumeClaim: { claimName: wine-model } }]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: wine-model
spec:
  accessModes: [ReadWriteOnce] # ReadWriteMany, if trials may land on several nodes
  resources: { requests: { storage: 100Mi } }
