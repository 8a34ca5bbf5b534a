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
