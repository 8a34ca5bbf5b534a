{{- $aggregate := toString .Values.rbac.aggregate }}
{{- if or (eq $aggregate "true") (and (eq $aggregate "auto") (empty .Values.watchNamespaces)) }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: "{{ .Release.Namespace }}:{{ include "parzen.name" . }}-view"
  labels: {{- include "parzen.labels" . | nindent 4 }}
    # edit includes view, and admin includes edit.
    rbac.authorization.k8s.io/aggregate-to-view: 'true'
rules:
  - { apiGroups: [parzen.dev], resources: [tuningjobs, tuningjobs/status, trialarchives], verbs: [get, list, watch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: "{{ .Release.Namespace }}:{{ include "parzen.name" . }}-edit"
  labels: {{- include "parzen.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: 'true'
    rbac.authorization.k8s.io/aggregate-to-admin: 'true'
rules:
  - { apiGroups: [parzen.dev], resources: [tuningjobs], verbs: [create, update, patch, delete, deletecollection] }
  # For parzen import.
  - { apiGroups: [parzen.dev], resources: [trialarchives], verbs: [create] }
{{- end }}
