{{- /* The CRDs' rules need the CEL of 1.33. Only a real cluster lists kinds: without one, Helm merely guesses the version. */}}
{{- if and (.Capabilities.APIVersions.Has "apps/v1/Deployment") (semverCompare "<1.33.0-0" .Capabilities.KubeVersion.Version) }}
{{- fail (printf "Parzen needs Kubernetes 1.33 or later, and this is %s" .Capabilities.KubeVersion.Version) }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "parzen.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "parzen.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels: {{- include "parzen.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "parzen.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      serviceAccountName: {{ include "parzen.name" . }}
      terminationGracePeriodSeconds: 10
      {{- include "parzen.podSettings" . | nindent 6 }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: {{ include "parzen.selector" . | fromYaml | toJson }} }
      {{- with .Values.mlflow.caConfigMap }}
      volumes: [{ name: mlflow-ca, configMap: { name: {{ quote . }} } }]
      {{- end }}
      containers:
        - name: operator
          {{- include "parzen.container" . | nindent 10 }}
            - { name: PARZEN_POD_UID, valueFrom: { fieldRef: { fieldPath: metadata.uid } } }
            {{- with .Values.trialDefaults }}
            {{- /* Kubernetes expands $(NAME) and collapses $$ in a value, and the template must arrive as it was written. */}}
            - { name: PARZEN_TRIAL_DEFAULTS, value: {{ toJson . | replace "$" "$$" | toJson }} }
            {{- end }}
            {{- with .Values.pythonImage }}
            - { name: PARZEN_PYTHON_IMAGE, value: {{ quote . }} }
            {{- end }}
            {{- with .Values.mlflow.trackingUri }}
            - { name: MLFLOW_TRACKING_URI, value: {{ quote . }} }
            - { name: PARZEN_MLFLOW_NAMESPACES, value: {{ join "," $.Values.mlflow.namespaces | quote }} }
            {{- end }}
            {{- with .Values.mlflow.workspace }}
            - { name: MLFLOW_WORKSPACE, value: {{ quote . }} }
            {{- end }}
          {{- if .Values.mlflow.caConfigMap }}
            - { name: MLFLOW_TRACKING_SERVER_CERT_PATH, value: /etc/mlflow/ca.crt }
          volumeMounts: [{ name: mlflow-ca, mountPath: /etc/mlflow, readOnly: true }]
          {{- end }}
          {{- with .Values.mlflow.credentialsSecret }}
          envFrom: [{ secretRef: { name: {{ quote . }} } }]
          {{- end }}
          ports: [{ name: metrics, containerPort: 8080 }]
          startupProbe: { httpGet: { path: /healthz, port: metrics }, periodSeconds: 1, failureThreshold: 120 }
          livenessProbe: { httpGet: { path: /healthz, port: metrics }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: metrics }, periodSeconds: 3, timeoutSeconds: 3 }
