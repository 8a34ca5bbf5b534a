{{- define "parzen.monitoringMetadata" -}}
name: {{ include "parzen.name" .root }}
namespace: {{ .root.Release.Namespace | quote }}
labels: {{ merge (deepCopy (.labels | default dict)) (include "parzen.labels" .root | fromYaml) | toJson }}
{{- end }}

{{- with .Values.metrics.serviceMonitor }}{{ if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "parzen.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "parzen.selector" $ | nindent 6 }}
  # honorLabels keeps `namespace` as the job's, not the operator's.
  endpoints: [{ port: metrics, interval: {{ .interval }}, honorLabels: true }]
{{- end }}{{ end }}

{{- with .Values.metrics.prometheusRule }}{{ if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "parzen.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec: {{- $.Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}{{ end }}

{{- with .Values.metrics.grafanaDashboard }}{{ if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "parzen.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
data:
  parzen.json: {{ $.Files.Get "files/grafana-dashboard.json" | quote }}
{{- end }}{{ end }}
