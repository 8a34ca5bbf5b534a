#!/usr/bin/env bash
# Prints the path of a virtual environment that holds the given requirements and a wheel of the present source.
# usage: install.sh NAME REQUIREMENTS_FILE...
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
venv=$("$root/scripts/python-env.sh" "$@")
cd "$root"

sources=(python/src python/hatch_build.py python/pyproject.toml python/bridge client cli dashboard operator scripts trial-runner package-lock.json)
digest=$(find "${sources[@]}" -type f ! -name '*.pyc' ! -name '*.test.ts' -exec cksum {} + | sort | cksum)
mkdir -p python/dist
exec 9>python/dist/lock
flock 9 2>/dev/null || true # macOS has no flock
if [ "$digest" != "$(cat python/dist/digest 2>/dev/null)" ]; then
  builder=$(PYTHON='' scripts/python-env.sh wheel python/requirements-build.txt)
  rm -f python/dist/*.whl
  (cd python && "$builder/bin/hatchling" build --target wheel >&2)
  echo "$digest" >python/dist/digest
fi
if [ "$digest" != "$(cat "$venv/wheel.txt" 2>/dev/null)" ]; then
  "$venv/bin/pip" uninstall --quiet --yes parzen 2>/dev/null
  "$venv/bin/pip" install --quiet --disable-pip-version-check python/dist/*.whl >&2
  echo "$digest" >"$venv/wheel.txt"
fi
echo "$venv"
