#!/bin/sh
# Spark starts an executor's pod with the one argument `executor`, and its settings in variables.
# The pyspark package has the executor, but not the script that Spark's own images start it with.
set -eu
[ "${1:-}" = executor ] || exec "$@"
set --
for name in $(env | grep -o '^SPARK_JAVA_OPT_[0-9]*' | sort -t_ -k4n); do set -- "$@" "$(printenv "$name")"; done
exec java "$@" "-Xmx$SPARK_EXECUTOR_MEMORY" -cp "$SPARK_CONF_DIR:$(find_spark_home.py)/jars/*" \
  org.apache.spark.scheduler.cluster.k8s.KubernetesExecutorBackend \
  --driver-url "$SPARK_DRIVER_URL" --app-id "$SPARK_APPLICATION_ID" --executor-id "$SPARK_EXECUTOR_ID" \
  --cores "$SPARK_EXECUTOR_CORES" --resourceProfileId "$SPARK_RESOURCE_PROFILE_ID" \
  --hostname "$SPARK_EXECUTOR_POD_IP" --podName "$SPARK_EXECUTOR_POD_NAME"
