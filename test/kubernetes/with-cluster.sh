#!/usr/bin/env bash
# Runs a command against a cluster that has Parzen installed from this checkout's Dockerfile and chart.
# The cluster is kind where a Docker engine answers, and else that of cluster.sh. One that was already up stays up.
# usage: [PARZEN_NODES=3] with-cluster.sh COMMAND...
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
cd "$HERE/../.."

use_kind() {
  local tool
  for tool in kind kubectl helm; do
    command -v "$tool" >/dev/null || { echo "install $tool first, or set PARZEN_CLUSTER=own" >&2 && exit 1; }
  done
  KUBECONFIG=$(mktemp -d)/kubeconfig
  export KUBECONFIG
  if kind get clusters | grep -qx parzen; then
    kind export kubeconfig --name parzen
  else
    trap 'kind delete cluster --name parzen' EXIT
    kind create cluster --name parzen --wait 2m
  fi
  echo 'FROM busybox' | docker build --quiet --tag local/busybox:latest -
  kind load docker-image --name parzen local/busybox:latest
}

use_own() {
  [ "$(id -u)" = 0 ] || { echo "with no Docker engine, the cluster needs root, Debian and Go: see docs/development.md" >&2 && exit 1; }
  echo "Preparing the test cluster. The first time, this builds Kubernetes, in about ten minutes."
  "$HERE/cluster.sh" build
  eval "$("$HERE/cluster.sh" env)"
  if ! kubectl get --raw /readyz >/dev/null 2>&1; then
    "$HERE/cluster.sh" down
    trap '"$HERE/cluster.sh" down' EXIT
    "$HERE/cluster.sh" up
  fi
  "$HERE/cluster.sh" nodes "${PARZEN_NODES:-1}"
}

if [ -z "${PARZEN_CLUSTER:-}" ]; then
  if docker info >/dev/null 2>&1; then PARZEN_CLUSTER=kind; else PARZEN_CLUSTER=own; fi
fi
export PARZEN_CLUSTER
"use_$PARZEN_CLUSTER"

echo "Building the images."
"$HERE/images.sh" localhost/parzen:dev Dockerfile
"$HERE/images.sh" localhost/parzen-penguins:dev examples/penguins/Dockerfile

echo "Installing the chart."
kubectl apply --server-side -f - >/dev/null <<<'{"apiVersion": "v1", "kind": "Namespace",
  "metadata": {"name": "parzen", "labels": {"pod-security.kubernetes.io/enforce": "restricted"}}}'
# The tag stays the same from build to build, so an annotation makes the pod restart.
helm upgrade --install parzen charts/parzen --namespace parzen --reset-values --wait --timeout 3m \
  --set image.tag=dev --set-string "podAnnotations.built=$(date +%s)" >/dev/null
"$@"
