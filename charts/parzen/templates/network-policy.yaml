{{- if (.Values.networkPolicy).enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "parzen.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "parzen.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "parzen.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 8080, protocol: TCP }]
      {{- with .Values.networkPolicy.metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
  # The addresses of the API server and of MLflow differ from cluster to cluster.
  egress: {{ .Values.networkPolicy.egress | default (list dict) | toJson }}
{{- range .Values.watchNamespaces }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $.Release.Namespace }}-{{ include "parzen.name" $ }}-workspaces
  namespace: {{ quote . }}
  labels: {{- include "parzen.labels" $ | nindent 4 }}
spec:
  podSelector:
    matchLabels: { parzen.dev/workspace: 'true' }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 8081, protocol: TCP }]
      from: [{ podSelector: { matchExpressions: [{ key: parzen.dev/job-uid, operator: Exists }] } }]
{{- end }}
{{- end }}
