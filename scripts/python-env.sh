#!/usr/bin/env bash
# Prints the path of a virtual environment that holds the given requirements, and makes it first if need be.
# usage: [PYTHON=INTERPRETER] python-env.sh NAME REQUIREMENTS_FILE...
set -euo pipefail
venv=${XDG_CACHE_HOME:-$HOME/.cache}/parzen/venv-$1
[ -z "${PYTHON:-}" ] || venv+=-$("$PYTHON" -c 'import platform; print(platform.python_version())')
shift
mkdir -p "$venv"
exec 9>"$venv/lock"
flock 9 2>/dev/null || true # macOS has no flock
if ! cat "$@" | cmp -s - "$venv/installed.txt"; then
  "${PYTHON:-python3}" -m venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check "${@/#/--requirement=}" >&2
  cat "$@" >"$venv/installed.txt"
fi
echo "$venv"
