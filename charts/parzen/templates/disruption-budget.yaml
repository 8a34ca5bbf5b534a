{{- if (.Values.podDisruptionBudget).enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "parzen.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "parzen.labels" . | nindent 4 }}
spec:
  # With one replica, minAvailable would block every drain of its node.
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "parzen.selector" . | nindent 6 }}
{{- end }}
