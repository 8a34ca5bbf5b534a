{{- define "parzen.operatorRules" -}}
# delete: for ttlSecondsAfterFinished.
- { apiGroups: [parzen.dev], resources: [tuningjobs], verbs: [get, list, watch, delete] }
# finalizers: to set blockOwnerDeletion on a job's pods and archives.
- { apiGroups: [parzen.dev], resources: [tuningjobs/status, tuningjobs/finalizers], verbs: [update] }
# list and deletecollection: to find the archives of a restored job, and move them to its new UID.
- { apiGroups: [parzen.dev], resources: [trialarchives], verbs: [get, list, create, deletecollection] }
- { apiGroups: [''], resources: [pods], verbs: [get, list, watch, create, patch, delete, deletecollection] }
- { apiGroups: [''], resources: [pods/log], verbs: [get] }
# For spec.workspace: to make a job's own claim, and to see whether several nodes can mount a claim.
# list: to find the claim of a restored job.
- { apiGroups: [''], resources: [persistentvolumeclaims], verbs: [get, list, create] }
# To size the containers that move a job's files, and its claim, so that the namespace admits them.
- { apiGroups: [''], resources: [limitranges, resourcequotas], verbs: [list] }
# list: a volume that cannot be mounted shows only in its pod's Events.
- { apiGroups: [''], resources: [events], verbs: [create, list] }
{{- range .Values.trialResources }}
{{- $parts := splitn "." 2 . }}
- { apiGroups: [{{ quote $parts._1 }}], resources: [{{ quote $parts._0 }}], verbs: [get, list, watch, create, deletecollection] }
{{- end }}
{{- end }}

{{- define "parzen.leaseRules" -}}
- { apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create] }
- { apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [{{ quote . }}], verbs: [get, update] }
{{- end }}

{{- $name := include "parzen.name" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "parzen.labels" . | nindent 4 }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "parzen.grant" (dict "root" $ "name" $name "account" $name "namespace" . "rules" (include "parzen.operatorRules" $)) }}
{{- end }}
{{- include "parzen.grant" (dict "root" $ "name" (printf "%s-lease" $name) "account" $name "namespace" .Release.Namespace "rules" (include "parzen.leaseRules" $name)) }}
{{- with .Values.trialResources }}
{{- $list := printf "%s-resources" $name }}
{{- $rules := printf "- { apiGroups: [''], resources: [configmaps], resourceNames: [%q], verbs: [get] }" $list }}
{{- include "parzen.grant" (dict "root" $ "name" $list "account" $name "namespace" $.Release.Namespace "rules" $rules) }}
---
# The operator makes no kind that is missing here, whatever else it has been allowed.
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $list }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "parzen.labels" $ | nindent 4 }}
data:
  trialResources: {{ join "," . | quote }}
{{- end }}
