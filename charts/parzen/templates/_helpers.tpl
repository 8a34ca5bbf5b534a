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

{{/*
Whether this release renders a CRD. Takes root, name and digest. Helm refuses one that another release made, so that one is
used as it is, provided that it is the same.
*/}}
{{- define "parzen.rendersCrd" -}}
{{- if .root.Values.crds.install }}
{{- $release := .root.Release }}
{{- $found := lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" .name | dig "metadata" "annotations" dict }}
{{- $owner := printf "%s/%s" (get $found "meta.helm.sh/release-namespace") (get $found "meta.helm.sh/release-name") }}
{{- if or (eq $owner "/") (eq $owner (printf "%s/%s" $release.Namespace $release.Name)) }}true
{{- else if ne (get $found "parzen.dev/digest") .digest }}
{{- fail (printf "Parzen's CRDs belong to the release %s, and are of another version. If that release is still installed, upgrade it first, or set crds.install=false. Otherwise hand them over, which keeps every job:\n  kubectl annotate --overwrite crd tuningjobs.parzen.dev trialarchives.parzen.dev meta.helm.sh/release-name=%s meta.helm.sh/release-namespace=%s" $owner $release.Name $release.Namespace) }}
{{- end }}
{{- end }}
{{- end }}

{{/* What the pods of the operator, the dashboard and the uninstall hook share. */}}
{{- define "parzen.podSettings" -}}
enableServiceLinks: false
{{- range $field, $value := pick .Values "imagePullSecrets" "priorityClassName" "nodeSelector" "affinity" }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- /* By default, a pod stays on a dead node for five minutes. */}}
{{- $tolerations := .Values.tolerations | default list }}
{{- range $key := list "node.kubernetes.io/unreachable" "node.kubernetes.io/not-ready" }}
{{- if not (contains $key (toJson $.Values.tolerations)) }}
{{- $tolerations = append $tolerations (dict "key" $key "operator" "Exists" "effect" "NoExecute" "tolerationSeconds" 15) }}
{{- end }}
{{- end }}
tolerations: {{ toJson $tolerations }}
securityContext: {{ toJson .Values.podSecurityContext }}
{{- end }}

{{/* Ends within `env`, so that more variables can follow. */}}
{{- define "parzen.container" -}}
{{- $image := printf "%s:%v" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) -}}
image: {{ quote $image }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
resources: {{ toJson .Values.resources }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
terminationMessagePolicy: FallbackToLogsOnError
env:
  - { name: PARZEN_NAME, value: {{ include "parzen.name" . | quote }} }
  - { name: PARZEN_IMAGE, value: {{ quote $image }} }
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
