#!/usr/bin/env bash
# Tests the pruning callback for Lightning, and the Optuna adapter under Lightning and Transformers.
# They need PyTorch, which is slow to install.
# usage: test-integrations.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")"
exec "$(./install.sh integrations requirements-integrations.txt)/bin/pytest" --quiet tests_integrations "$@"
