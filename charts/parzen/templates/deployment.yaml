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
      containers:
        - name: operator
          {{- include "parzen.container" . | nindent 10 }}
            - { name: PARZEN_POD_UID, valueFrom: { fieldRef: { fieldPath: metadata.uid } } }
            {{- with .Values.mlflow.trackingUri }}
            - { name: MLFLOW_TRACKING_URI, value: {{ quote . }} }
            - { name: PARZEN_MLFLOW_NAMESPACES, value: {{ join "," $.Values.mlflow.namespaces | quote }} }
            {{- end }}
          {{- with .Values.mlflow.credentialsSecret }}
          envFrom: [{ secretRef: { name: {{ quote . }} } }]
          {{- end }}
          ports: [{ name: metrics, containerPort: 8080 }]
          startupProbe: { httpGet: { path: /healthz, port: metrics }, periodSeconds: 1, failureThreshold: 120 }
          livenessProbe: { httpGet: { path: /healthz, port: metrics }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: metrics }, periodSeconds: 3, timeoutSeconds: 3 }
