"""A script's function keeps its parameters, its curve and its modules in pods. python.test.ts sets up the namespace."""

import json
import os
import subprocess
import sys

SETTINGS = {
    "image": "local/python:latest",
    "image_pull_policy": "Never",
    **json.loads(os.environ["PARZEN_TEST_CLUSTER"]),
}

SCRIPT = f"""
import functools, json, multiprocessing, pickle, sys, warnings
import config, parzen

config.EPOCHS = 50
seen = []

class Net:
    def __init__(self, width):
        self.width = width

@functools.lru_cache
def doubled(number):
    return 2 * number

def objective(params):
    seen.append(params)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        net = pickle.loads(pickle.dumps(params["網"]))
        loss = pool.apply(doubled, [net.width]) + params["offset"] + config.EPOCHS
    parzen.report(1, loss=loss)
    print("epoch 2 train loss: 0.01")
    if net.width == 1:
        raise parzen.TrialStopped
    return loss

offset, *widths = map(int, sys.argv[1:])
on = parzen.Cluster(**{SETTINGS!r})
with warnings.catch_warnings(record=True) as caught:
    space = {{"網": [*map(Net, widths)], "offset": offset}}
    result = parzen.tune(objective, space, algorithm="grid", pruning="median", name="edited", on=on)
trials = [[t.state, t.params["網"].width, t.params["offset"], t.value, t.curve] for t in result.trials]
attached = [t.params["offset"] for t in parzen.attach("edited", on=on).trials]
print(json.dumps([trials, attached, [str(each.message) for each in caught]]))
"""


def test_a_job_goes_on_in_an_edited_space(tmp_path):
    (tmp_path / "config.py").write_text("EPOCHS = 1")
    (tmp_path / "tune.py").write_text(SCRIPT)

    def run(*numbers):
        command = [sys.executable, "tune.py", *map(str, numbers)]
        return json.loads(subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout)

    _, _, (warning,) = run(1000, 1, 64)
    assert "changes seen, but in a worker's own copy" in warning
    trials, attached, warnings = run(2000, 32, 1)
    assert trials == [
        ["Pruned", 1, 1000, 1052, [[1, 1052]]],
        ["Succeeded", 64, 1000, 1178, [[1, 1178]]],
        ["Succeeded", 32, 2000, 2114, [[1, 2114]]],
    ]
    assert attached == [1000, 1000, 2000]
    assert "offset=1000 and offset=2000" in warnings[0]
