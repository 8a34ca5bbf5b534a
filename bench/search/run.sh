#!/usr/bin/env bash
# Runs the search benchmark in a virtual environment of its own. `--help` lists the experiments and options.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
venv=${XDG_CACHE_HOME:-$HOME/.cache}/parzen/search-venv

if ! cmp -s "$here/requirements.txt" "$venv/requirements.txt"; then
  echo "Installing the peers into $venv. With PyTorch, this takes several gigabytes." >&2
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --requirement "$here/requirements.txt"
  cp "$here/requirements.txt" "$venv/requirements.txt"
fi

# One thread each, as Parzen has.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
export PATH="$here/../../node_modules/.bin:$PATH"
# npm runs scripts from the package's root, but a relative --data means the caller's folder.
cd "${INIT_CWD:-.}"
exec "$venv/bin/python" "$here/main.py" "$@"
