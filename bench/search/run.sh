#!/usr/bin/env bash
# Runs the search benchmark in a virtual environment of its own. `--help` lists the experiments and options.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# With PyTorch, the first install takes several gigabytes.
venv=$("$here/../../python/install.sh" search "$here/requirements.txt")

# One thread each, as Parzen has.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
export PATH="$here/../../node_modules/.bin:$PATH"
# npm runs scripts from the package's root, but a relative --data means the caller's folder.
cd "${INIT_CWD:-.}"
exec "$venv/bin/python" "$here/main.py" "$@"
