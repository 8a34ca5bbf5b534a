apiVersion: v2
name: parzen
description: Hyperparameter tuning on Kubernetes, in one small Deployment
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [hyperparameter-tuning, machine-learning, operator]
