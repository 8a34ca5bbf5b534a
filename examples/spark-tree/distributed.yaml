apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: spark-distributed
spec:
  space:
    - { name: maxDepth, type: int, min: 2, max: 30 }
    - { name: maxBins, type: int, min: 10, max: 100 }
  algorithm: tpe
  algorithmOptions: { startupTrials: 3 }
  objectives: [{ metric: f1, direction: maximize }]
  maxTrials: 6
  validation: { trainRatio: 0.8 }
  trial:
    image: localhost/parzen-spark-tree:dev
    command:
      - spark-submit
      - --master=k8s://https://$(KUBERNETES_SERVICE_HOST):$(KUBERNETES_SERVICE_PORT)
      - --conf=spark.driver.host=$(POD_IP)
      - --conf=spark.kubernetes.namespace=$(POD_NAMESPACE)
      # Makes this pod the owner of its executors, so that they go when it goes, however it ends.
      - --conf=spark.kubernetes.driver.pod.name=$(POD_NAME)
      - --conf=spark.kubernetes.container.image=localhost/parzen-spark-tree:dev
      - --conf=spark.kubernetes.executor.request.cores=100m
      - --conf=spark.executor.instances=2
      - --conf=spark.executor.memory=512m
      - train.py
    env:
      - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
      - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
      - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
    resources:
      requests: { cpu: 200m, memory: 1Gi }
    timeout: 15m
    template:
      spec: { serviceAccountName: spark-driver }
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: spark-driver
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: spark-driver
rules:
  - apiGroups: ['']
    resources: [pods, configmaps, services, persistentvolumeclaims]
    verbs: [create, get, list, watch, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: spark-driver
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: spark-driver }
subjects: [{ kind: ServiceAccount, name: spark-driver }]
