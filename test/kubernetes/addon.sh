#!/usr/bin/env bash
# Builds another project's controller from its Go module, and installs it into cluster.sh's cluster as its makers do.
# usage: addon.sh build | install | uninstall NAME
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
eval "$("$HERE/cluster.sh" env)"
NAME=${2:-} IMAGE=local/${2:-}
namespace=$NAME-system chart='' values=()

case $NAME in
  kueue)
    module=sigs.k8s.io/kueue@v0.17.0 main=./cmd/kueue chart=charts/kueue
    values=(controllerManager.manager.image.{repository="$IMAGE",tag=latest,pullPolicy=Never})
    ;;
  jobset)
    module=sigs.k8s.io/jobset@v0.12.0 main=. chart=charts/jobset
    values=(image.{repository="$IMAGE",tag=latest,pullPolicy=Never} controller.resources.requests.cpu=10m)
    ;;
  trainer) # Trainer needs jobset, and its 2.4 needs Go 1.27. TRAINER_VERSION chooses another release, from v2.0.0 on.
    module=github.com/kubeflow/trainer/v2@${TRAINER_VERSION:-v2.3.0} main=./cmd/trainer-controller-manager chart=charts/kubeflow-trainer
    values=(image.{registry=local,repository="$NAME",tag=latest,pullPolicy=Never} jobset.install=false)
    ;;
  training-operator) # Workers get no init container, since BusyBox's nslookup would never let them start.
    module=github.com/kubeflow/training-operator@v1.9.3 main=./cmd/training-operator.v1
    kustomization=manifests/overlays/standalone namespace=kubeflow flag=--pytorch-init-container-template-file=/dev/null
    ;;
  kuberay)
    module=github.com/ray-project/kuberay/ray-operator@v1.8.0 main=.
    kustomization=config/default namespace=default flag=--enable-leader-election=false
    ;;
  spark-operator) # Its image has Spark, and so also serves for drivers and executors.
    module=github.com/kubeflow/spark-operator/v2@v2.6.1 main=./cmd/operator chart=charts/spark-operator-chart
    values=(image.{registry=local,repository="$NAME",tag=latest,pullPolicy=Never} webhook.enable=false 'spark.jobNamespaces[0]='
      controller.securityContext.runAsNonRoot=false)
    ;;
  *) echo "there is no addon named '$NAME'" >&2 && exit 2 ;;
esac
SOURCE=$(cd / && go mod download -json "$module" | sed -n 's/.*"Dir": "\(.*\)",/\1/p')
ROOT=$HOME/.cache/parzen/addons/${module##*/}-$NAME

build() {
  [ ! -x "$ROOT/manager" ] || return 0
  mkdir -p "$ROOT/tmp" && chmod 1777 "$ROOT/tmp"
  (cd "$SOURCE" && CGO_ENABLED=0 go build -mod=readonly -trimpath -gcflags='all=-dwarf=false -N -l' -ldflags '-s -w' -o "$ROOT/manager" "$main")
}

install_chart() { # Installs the chart without its dependencies, which would come from a registry.
  local copy
  # An upgrade would blank the certificate that the controller has written.
  ! helm status "$NAME" --namespace "$namespace" >/dev/null 2>&1 || return 0
  copy=$(mktemp -d)
  cp -r --no-preserve=mode "$SOURCE/$chart/." "$copy"
  sed -i '/^dependencies:/,/^$/d' "$copy/Chart.yaml"
  helm upgrade --install "$NAME" "$copy" --namespace "$namespace" --create-namespace --wait --timeout 4m "${values[@]/#/--set=}"
  rm -r "$copy"
}

manifests() {
  kubectl kustomize "$SOURCE/$kustomization" |
    sed -E "s#^( +image:) \S+(training-operator|kuberay/operator):\S+#\1 $IMAGE:dev#; s#^( +- )/manager#&\n\1$flag#"
}

image_with_spark() {
  local root=$ROOT.spark home
  rm -rf "$root" && cp -al "$("$HERE/python-image.sh" spark)" "$root"
  cp "$ROOT/manager" "$HERE/spark-entrypoint.sh" "$HERE/../../examples/spark-tree/entrypoint.sh" "$root/"
  home=$(cd "$root" && echo usr/local/lib/python3.??/site-packages/pyspark)
  "$HERE/cluster.sh" image "$1" "$root" '{"Entrypoint": ["sh", "/spark-entrypoint.sh"],
    "Env": ["PATH=/usr/local/bin:/bin", "LD_LIBRARY_PATH=/usr/local/lib", "JAVA_HOME=/usr/local/lib/jvm", "SPARK_HOME=/'"$home"'"]}'
  rm -r "$root"
}

install() {
  build
  local tag=latest
  # With the tag latest, a manifest that names no pull policy would pull.
  [ -n "$chart" ] || tag=dev
  if [ "$NAME" = spark-operator ]; then
    image_with_spark "$IMAGE:$tag"
  else
    "$HERE/cluster.sh" image "$IMAGE:$tag" "$ROOT" '{"Entrypoint": ["/manager"], "User": "65532"}'
  fi
  if [ -n "$chart" ]; then
    install_chart
  else
    manifests | kubectl apply --server-side --force-conflicts --filename -
    kubectl rollout status deployment --namespace "$namespace" --timeout 4m
  fi
}

uninstall() {
  if [ -n "$chart" ]; then
    # A runtime has a finalizer, which only the running controller removes.
    if [ "$NAME" = trainer ] && helm status "$NAME" --namespace "$namespace" >/dev/null 2>&1; then
      kubectl delete trainjobs,trainingruntimes,clustertrainingruntimes --all --all-namespaces --timeout 2m
    fi
    helm uninstall "$NAME" --namespace "$namespace" --ignore-not-found --wait
    # Helm leaves the CRDs, and the next install, which may be of another release, would use them as they are.
    [ "$NAME" != trainer ] || kubectl delete --ignore-not-found --timeout 2m crd {trainjobs,{,cluster}trainingruntimes}.trainer.kubeflow.org
  else
    manifests | kubectl delete --ignore-not-found --filename -
  fi
}

case $1 in
  build | install | uninstall) "$1" ;;
  *) sed -n 's/^# usage/usage/p' "$0" >&2 && exit 2 ;;
esac
