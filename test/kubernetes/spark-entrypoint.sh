#!/bin/sh
# One image stands in for those of the Spark Operator, a driver and an executor. The first argument says which.
set -eu
# BusyBox has no printenv.
printenv() { eval "printf %s \"\$$1\""; }
case $1 in
  driver) shift && exec spark-submit --deploy-mode client --conf "spark.driver.bindAddress=$SPARK_DRIVER_BIND_ADDRESS" "$@" ;;
  executor)
    # shellcheck source=examples/spark-tree/entrypoint.sh
    . /entrypoint.sh
    ;;
  *) exec /manager "$@" ;;
esac
