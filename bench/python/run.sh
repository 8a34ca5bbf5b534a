#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
exec "$(../../python/install.sh bench requirements.txt)/bin/python" "$PWD/${1:-run.py}"
