#!/usr/bin/env bash
# Tests the wheel as users install it, and then its adapters against the oldest Hyperopt and scikit-learn.
# usage: test.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")"
"$(./install.sh package requirements-test.txt)/bin/pytest" --quiet --numprocesses 2 "$@"
[ $# = 0 ] || exit 0
"$(./install.sh oldest requirements-oldest.txt)/bin/pytest" --quiet tests/test_{hyperopt,sklearn}.py -k 'not estimator_checks'
