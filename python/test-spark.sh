#!/usr/bin/env bash
# Tests parzen.spark beside Spark's own classes: with Spark 3, with Spark 4, and with that through Spark Connect.
# usage: test-spark.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")"
java -version 2>/dev/null || ../scripts/apt-install.sh openjdk-17-jre-headless
spark3=$(./install.sh spark3 requirements-spark3.txt)
"$spark3/bin/pytest" --quiet tests_spark "$@"
spark4=$(./install.sh spark4 requirements-spark4.txt)
"$spark4/bin/pytest" --quiet tests_spark "$@"
PATH=$spark4/bin:$PATH PARZEN_SPARK_CONNECT=1 "$spark4/bin/pytest" --quiet tests_spark "$@"
