{{- define "parzen.name" -}}
{{- ternary .Release.Name (printf "%s-parzen" .Release.Name) (contains "parzen" .Release.Name) | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "parzen.selector" -}}
app.kubernetes.io/name: parzen
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "parzen.labels" -}}
{{ include "parzen.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* What the operator's pod and the uninstall hook's pod share. */}}
{{- define "parzen.podSettings" -}}
enableServiceLinks: false
{{- range $field, $value := pick .Values "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
securityContext: {{ toJson .Values.podSecurityContext }}
{{- end }}

{{/* Ends within `env`, so that more variables can follow. */}}
{{- define "parzen.container" -}}
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
imagePullPolicy: {{ .Values.image.pullPolicy }}
resources: {{ toJson .Values.resources }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
terminationMessagePolicy: FallbackToLogsOnError
env:
  - { name: PARZEN_NAME, value: {{ include "parzen.name" . | quote }} }
  - { name: PARZEN_NAMESPACES, value: {{ join "," .Values.watchNamespaces | quote }} }
  - { name: PARZEN_LOG_LEVEL, value: {{ .Values.logLevel | quote }} }
{{- end }}

{{/*
A role and its binding. Takes root, name, account, rules (YAML), annotations, and namespace (empty for the whole cluster).
The release's namespace is in the names of roles outside it, so that two releases cannot collide.
*/}}
{{- define "parzen.grant" -}}
{{- $kind := ternary "Role" "ClusterRole" (not (empty .namespace)) }}
{{- $name := ternary .name (printf "%s:%s" .root.Release.Namespace .name) (eq .namespace .root.Release.Namespace) }}
{{- range $object := list $kind (printf "%sBinding" $kind) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $object }}
metadata:
  name: {{ $name | quote }}
  {{- with $.namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels: {{- include "parzen.labels" $.root | nindent 4 }}
  {{- with $.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
{{- if eq $object $kind }}
rules: {{- $.rules | nindent 2 }}
{{- else }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name | quote }} }
subjects: [{ kind: ServiceAccount, name: {{ $.account | quote }}, namespace: {{ $.root.Release.Namespace | quote }} }]
{{- end }}
{{- end }}
{{- end }}
