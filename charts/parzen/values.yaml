image:
  # No image is published. Build the Dockerfile at the repository's root, push it, and name it here.
  repository: localhost/parzen
  # The chart's appVersion if empty.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica leads, and the others stand by.
replicaCount: 1

# Confines the operator to these namespaces, with Roles only. Empty: the whole cluster.
watchNamespaces: []

# The kinds that trial.resource may be, each as PLURAL.GROUP. Whoever may create a TuningJob can then create these in its
# namespace. The kinds with presets are jobs.batch, jobsets.jobset.x-k8s.io, trainjobs.trainer.kubeflow.org,
# pytorchjobs.kubeflow.org, rayjobs.ray.io and sparkapplications.sparkoperator.k8s.io.
trialResources: []

# A pod template that lies under every job's own, which wins wherever the two differ. For example:
#   metadata: { labels: { kueue.x-k8s.io/queue-name: tuning } }
#   spec:
#     tolerations: [{ key: nvidia.com/gpu, operator: Exists }]
#     containers: [{ name: trial, env: [{ name: PIP_INDEX_URL, value: 'https://pypi.example.com/simple' }] }]
trialDefaults: {}

# A mirror of Docker Hub's python, without a tag, such as registry.example.com/library/python. Trials that name
# python:3.12-slim, as parzen.Cluster() does, then get the same tag from there.
pythonImage: ''

# debug, info, warn or error
logLevel: info

crds:
  # Turn this off for a second release in the same cluster. The CRDs, and so the jobs, survive an uninstall.
  install: true

rbac:
  # Adds TuningJobs to the built-in view, edit and admin roles, which takes ClusterRoles.
  # auto: only if watchNamespaces is empty.
  aggregate: auto

resources:
  requests: { cpu: 100m, memory: 192Mi }
  limits: { memory: 1Gi }

podSecurityContext:
  runAsNonRoot: true
  seccompProfile: { type: RuntimeDefault }
podAnnotations: {}
podLabels: {}
priorityClassName: ''
nodeSelector: {}
tolerations: []
affinity: {}

networkPolicy:
  # Lets nothing reach the operator but its metrics port. In each of watchNamespaces, it also lets only trials' pods reach
  # the pods of workspaces.
  enabled: false
  # Who may read the metrics, as the `from` of a rule. Empty: anyone.
  metricsFrom: []
  # The operator's egress rules. It needs the API server, and for MLflow also that server and DNS. Empty: anywhere.
  egress: []

# Keeps drains from evicting more than one replica at a time.
podDisruptionBudget: { enabled: false }

# A Job that takes Parzen's finalizer off the remaining pods after an uninstall. Turn it off under Argo CD.
uninstallHook: true

# A dashboard for the whole team, behind the Service NAME-dashboard. It has no rights of its own: each viewer brings a token.
# Its pod takes the image and the pod settings above.
dashboard:
  enabled: false
  resources:
    requests: { cpu: 50m, memory: 192Mi }
    limits: { memory: 1Gi }

mlflow:
  # The server that jobs with spec.mlflow log to. Trials are given this address too.
  trackingUri: ''
  # A Secret in the release's namespace, with MLFLOW_TRACKING_TOKEN, or MLFLOW_TRACKING_USERNAME and
  # MLFLOW_TRACKING_PASSWORD. Trials are never given these.
  credentialsSecret: ''
  # A ConfigMap in the release's namespace whose key ca.crt holds the server's private authority.
  caConfigMap: ''
  # For a server with workspaces. Trials are given this too.
  workspace: ''
  # The namespaces whose jobs may use the server, and so write to it with those credentials.
  namespaces: ['*']

metrics:
  # These two need the Prometheus Operator's CRDs. `labels` are those that your Prometheus selects by.
  serviceMonitor: { enabled: false, interval: 30s, labels: {} }
  prometheusRule: { enabled: false, labels: {} }
  # A ConfigMap for Grafana's dashboard sidecar.
  grafanaDashboard: { enabled: false, labels: { grafana_dashboard: '1' } }
