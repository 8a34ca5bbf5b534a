{{- /* An upgrade with --reuse-values lacks the values that are newer than its release. */}}
{{- if (.Values.dashboard).enabled }}
{{- $name := printf "%s-dashboard" (include "parzen.name" .) }}
{{- /* The name differs from the operator's, so that none of the operator's selectors matches these pods. */}}
{{- $selector := set (include "parzen.selector" . | fromYaml) "app.kubernetes.io/name" "parzen-dashboard" }}
{{- $labels := merge (deepCopy $selector) (include "parzen.labels" . | fromYaml) }}
{{- $metadata := dict "name" $name "namespace" .Release.Namespace "labels" $labels | toJson }}
# No role is bound to this account, and its token is not mounted. Each request is made with the viewer's own token.
apiVersion: v1
kind: ServiceAccount
metadata: {{ $metadata }}
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata: {{ $metadata }}
spec:
  selector:
    matchLabels: {{ toJson $selector }}
  template:
    metadata:
      labels: {{ merge (deepCopy $labels) .Values.podLabels | toJson }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      serviceAccountName: {{ $name }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 10
      {{- include "parzen.podSettings" . | nindent 6 }}
      # Kubernetes puts this ConfigMap into every namespace.
      volumes: [{ name: cluster-ca, configMap: { name: kube-root-ca.crt } }]
      containers:
        - name: dashboard
          command: [node, --max-semi-space-size=4, dist/dashboard/server/deployed/main.js, '8080', /etc/cluster-ca/ca.crt]
          {{- $values := set (deepCopy .Values) "resources" (.Values.dashboard.resources | default .Values.resources) }}
          {{- include "parzen.container" (dict "Values" $values "Chart" .Chart "Release" .Release) | nindent 10 }}
          volumeMounts: [{ name: cluster-ca, mountPath: /etc/cluster-ca, readOnly: true }]
          ports: [{ name: http, containerPort: 8080 }]
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 1, failureThreshold: 120 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 10 }
---
apiVersion: v1
kind: Service
metadata: {{ $metadata }}
spec:
  selector: {{ toJson $selector }}
  ports: [{ name: http, port: 80, targetPort: http }]
{{- if (.Values.networkPolicy).enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{ $metadata }}
spec:
  podSelector:
    matchLabels: {{ toJson $selector }}
  policyTypes: [Ingress, Egress]
  ingress: [{ ports: [{ port: 8080, protocol: TCP }] }]
  egress: {{ .Values.networkPolicy.egress | default (list dict) | toJson }}
{{- end }}
{{- end }}
