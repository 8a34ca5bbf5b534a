apiVersion: v1
kind: Service
metadata:
  name: {{ include "parzen.name" . }}-metrics
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "parzen.labels" . | nindent 4 }}
spec:
  selector: {{- include "parzen.selector" . | nindent 4 }}
  ports: [{ name: metrics, port: 8080, targetPort: metrics }]
