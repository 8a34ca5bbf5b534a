apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: spark-lightgbm
spec:
  space:
    - { name: alpha, type: float, min: 0.001, max: 0.999 } # LightGBM refuses 0 and 1
    - { name: learningRate, type: float, min: 0.001, max: 0.999 }
    - { name: numLeaves, type: int, min: 30, max: 50 }
    - { name: numIterations, type: int, min: 100, max: 300 }
  objectives: [{ metric: r2, direction: maximize }]
  initialTrials:
    - params: { alpha: 0.9, learningRate: 0.1, numLeaves: 31, numIterations: 100 } # SynapseML's defaults
  maxTrials: 8
  validation: { trainRatio: 0.8 }
  refit: true
  mlflow: { experiment: spark-lightgbm }
  trial:
    image: localhost/parzen-spark-lightgbm:dev
    command: [python, train.py] # add --csv=housing.csv and --label=median_house_value for other data
