apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: model-families
spec:
  space:
    - { name: family, type: choice, values: [logistic, forest, xgboost, lightgbm] }
    - { name: C, type: float, min: 0.001, max: 100, log: true, when: { family: [logistic] } }
    - { name: n_estimators, type: int, min: 20, max: 300, log: true, when: { family: [forest, xgboost, lightgbm] } }
    - { name: max_features, type: choice, values: [sqrt, log2, null], when: { family: [forest] } }
    - { name: max_depth, type: int, min: 2, max: 10, when: { family: [forest, xgboost] } }
    - { name: learning_rate, type: float, min: 0.01, max: 0.5, log: true, when: { family: [xgboost, lightgbm] } }
    - { name: colsample_bytree, type: float, min: 0.3, max: 1, when: { family: [xgboost, lightgbm] } }
    - { name: num_leaves, type: int, min: 4, max: 64, log: true, when: { family: [lightgbm] } }
  algorithm: random
  maxTrials: 100
  parallelism: 100 # Pods that find no room wait for it.
  validation: { trainRatio: 0.75 }
  trial:
    image: localhost/parzen-model-families:dev
    command: [python, train.py]
    resources:
      requests: { cpu: 500m, memory: 300Mi }
