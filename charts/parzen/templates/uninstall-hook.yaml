{{- /* With the operator gone, nothing else would take its finalizer off the trial pods that are left. */}}
{{- /* An upgrade with --reuse-values lacks the values that are newer than its release. */}}
{{- if ne (toString .Values.uninstallHook) "false" }}
{{- $name := printf "%s-uninstall" (include "parzen.name" .) }}
{{- $hook := dict "helm.sh/hook" "post-delete" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
{{- $podRules := "- { apiGroups: [''], resources: [pods], verbs: [list, patch] }" }}
{{- $ownRules := printf "- { apiGroups: [apps], resources: [deployments], resourceNames: [%q], verbs: [get] }" (include "parzen.name" .) }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations: {{ toJson $hook }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "parzen.grant" (dict "root" $ "name" $name "account" $name "namespace" . "rules" $podRules "annotations" $hook) }}
{{- end }}
{{- include "parzen.grant" (dict "root" $ "name" (printf "%s-check" $name) "account" $name "namespace" .Release.Namespace "rules" $ownRules "annotations" $hook) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations: {{ merge (dict "helm.sh/hook-weight" "1") $hook | toJson }}
spec:
  activeDeadlineSeconds: 240
  ttlSecondsAfterFinished: 60
  template:
    metadata:
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      serviceAccountName: {{ $name }}
      restartPolicy: Never
      {{- include "parzen.podSettings" . | nindent 6 }}
      containers:
        - name: release-pods
          args: [uninstall]
          {{- include "parzen.container" . | nindent 10 }}
{{- end }}
