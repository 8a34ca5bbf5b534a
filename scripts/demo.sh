#!/usr/bin/env bash
# Tunes the penguins on the current cluster, and shows each change until the job ends.
set -euo pipefail
kubectl delete tuningjob penguins --ignore-not-found
kubectl apply -f examples/penguins/job.yaml
kubectl get tuningjob penguins --watch &
watcher=$!
trap 'kill "$watcher"' EXIT
kubectl wait tuningjob penguins --for=jsonpath='{.status.completionTime}' --timeout 11m >/dev/null
echo
kubectl get tuningjob penguins -o wide
kubectl wait tuningjob penguins --for=condition=Complete --timeout 5s
