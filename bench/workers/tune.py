"""usage: tune.py NAMESPACE TRIALS MEGABYTES. Prints when each one-second trial began and ended, and on which worker."""

import json
import os
import sys
import time

import parzen

namespace, trials, megabytes = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
data = os.urandom(megabytes * 10**6)


def objective(params: dict[str, float]) -> float:
    time.sleep(1)
    return sum((value - 0.3) ** 2 for value in params.values()) + len(data)


workspace = {"storage_class_name": namespace} if megabytes else None
on = parzen.Cluster(namespace=namespace, image="local/python:latest", image_pull_policy="Never", workspace=workspace)
called = time.time()
result = parzen.tune(objective, {name: parzen.Float(0, 1) for name in "abc"}, max_trials=trials, parallelism=4, on=on)
runs = [
    {
        "worker": each._record["worker"],
        "start": each.start_time.timestamp() - called,
        "end": each.end_time.timestamp() - called,
    }
    for each in result.trials
    if each.start_time and each.end_time
]
print(json.dumps({"seconds": time.time() - called, "runs": runs}))
