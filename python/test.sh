#!/usr/bin/env bash
# Tests the wheel as users install it, and then its adapters against the oldest Hyperopt, Optuna and scikit-learn.
# PARZEN_PYTHON and PARZEN_OLDEST_PYTHON name the interpreters for the two, which are python3 by default.
# usage: test.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")"
newest=$(PYTHON=${PARZEN_PYTHON:-} ./install.sh package requirements-test.txt)
"$newest/bin/pytest" --quiet --numprocesses 2 "$@"
[ $# = 0 ] || exit 0
oldest=$(PYTHON=${PARZEN_OLDEST_PYTHON:-} ./install.sh oldest requirements-oldest.txt)
"$oldest/bin/pytest" --quiet tests/test_{hyperopt,hyperopt_contract,optuna,optuna_{resume,sampler,settings,variables},sklearn,sklearn_contract}.py -k 'not estimator_checks'
