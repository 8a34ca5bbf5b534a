#!/usr/bin/env bash
# Serves these requirements, with uv, to the pods of cluster.sh's cluster as http://10.200.0.1:8080, until it is ended.
# usage: package-index.sh REQUIREMENTS_FILE
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
INDEX=$HOME/.cache/parzen/package-index

if ! cmp -s "$1" "$INDEX/requirements.txt"; then
  mkdir -p "$INDEX"
  python3 -m pip download --quiet --only-binary :all: --dest "$INDEX/wheels" --requirement "$1" uv
  for wheel in "$INDEX"/wheels/*.whl; do
    folder=$INDEX/$(basename "$wheel" | cut -d- -f1 | tr '[:upper:]_.' '[:lower:]--')
    mkdir -p "$folder" && ln -f "$wheel" "$folder/"
  done
  cp "$1" "$INDEX/requirements.txt"
fi
exec "$HERE/cluster.sh" exec "$(python3 -c 'import sys; print(sys.executable)')" -u -m http.server --bind 10.200.0.1 --directory "$INDEX" 8080
