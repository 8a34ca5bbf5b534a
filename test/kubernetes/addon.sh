#!/usr/bin/env bash
# Builds another project's controller from its Go module, and installs it into cluster.sh's cluster with its own chart.
# usage: addon.sh build | install | uninstall NAME
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
eval "$("$HERE/cluster.sh" env)"
NAME=${2:-} IMAGE=local/${2:-}

case $NAME in
  kueue)
    module=sigs.k8s.io/kueue@v0.17.0 main=./cmd/kueue chart=charts/kueue
    values=(controllerManager.manager.image.{repository="$IMAGE",tag=latest,pullPolicy=Never})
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

install() {
  build
  "$HERE/cluster.sh" image "$IMAGE:latest" "$ROOT" '{"Entrypoint": ["/manager"], "User": "65532"}'
  helm upgrade --install "$NAME" "$SOURCE/$chart" --namespace "$NAME-system" --create-namespace --wait --timeout 4m "${values[@]/#/--set=}"
}

uninstall() {
  helm uninstall "$NAME" --namespace "$NAME-system" --ignore-not-found --wait
}

case $1 in
  build | install | uninstall) "$1" ;;
  *) sed -n 's/^# usage/usage/p' "$0" >&2 && exit 2 ;;
esac
