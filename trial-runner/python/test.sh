#!/usr/bin/env bash
# Tests the Python helper against the real Hyperopt, NumPy and scikit-learn, and through `parzen run`.
# usage: test.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")"
ROOT=$(cd ../.. && pwd)
[ -x "$ROOT/node_modules/.bin/node" ] || (cd "$ROOT" && node scripts/install.js)
venv=$("$ROOT/scripts/python-env.sh" trial requirements-test.txt)
PATH=$venv/bin:$ROOT/node_modules/.bin:$PATH exec pytest --quiet "$@"
