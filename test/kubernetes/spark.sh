#!/usr/bin/env bash
# Runs examples/spark-tree/distributed.yaml, where each trial is a Spark driver with executor pods. It kills the first
# driver, and checks that its executors follow it, that the trial runs again, and that the job leaves none behind.
# usage: npm run demo:spark [-- TRIALS]
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
trials=${1:-6}
namespace=spark-$RANDOM

k() { kubectl --namespace "$namespace" "$@"; }
job() { k get tuningjob spark-distributed --output "jsonpath=$1"; }
executors() { k get pods --selector spark-role=executor --output name "$@"; }
both_run() { [ "$(executors --field-selector status.phase=Running | wc -l)" = 2 ]; }
ended() { [ -n "$(job '{.status.completionTime}')" ]; }

await() { # SECONDS DESCRIPTION COMMAND...
  local deadline=$((SECONDS + $1))
  echo "Waiting for $2."
  until "${@:3}"; do
    [ $SECONDS -lt $deadline ] || { echo "gave up waiting for $2" >&2 && job '{.status}' >&2 && exit 1; }
    sleep 2
  done
}

gone() { # Whether no executor belongs to the given driver, or with no argument, to any.
  local owners
  owners=$(executors --output 'jsonpath={range .items[*]}pod/{.metadata.ownerReferences[0].name} {end}') || return
  [[ $owners != *"${1:-pod/}"* ]]
}

echo "Building the image."
"$HERE/images.sh" localhost/parzen-spark-tree:dev examples/spark-tree/Dockerfile "$("$HERE/python-base.sh")"
kubectl create namespace "$namespace"
trap 'kubectl delete namespace "$namespace" --wait=false' EXIT
await 60 "the namespace" k get serviceaccount default --output name
sed "s/maxTrials: .*/maxTrials: $trials/" "$HERE/../../examples/spark-tree/distributed.yaml" | k apply --filename -

await 600 "the first driver's two executors" both_run
k get pods
driver=$(k get pods --selector parzen.dev/job --output name)
! gone "$driver" || { echo "the executors do not belong to $driver" >&2 && exit 1; }
# SIGKILL leaves Spark no time to tidy up, so the executors can go only because their owner, the driver, is deleted.
k delete "$driver" --grace-period 0 --force --wait=false
await 300 "the killed driver's executors to go" gone "$driver"

await $((trials * 900)) "the job to end" ended
await 300 "the last executors to go" gone
k get tuningjob spark-distributed --output wide
[ "$(job '{.status.counts.succeeded} {.status.trials[0].disruptions}')" = "$trials 1" ] || { job '{.status}' >&2 && exit 1; }
echo "Every trial succeeded, the first after one disruption, and no executor is left."
