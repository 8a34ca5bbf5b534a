"""A finished trial keeps no file of its own unless it printed or saved something, and its result is still whole."""

import pickle
import threading
from pathlib import Path

import numpy as np
import pytest

import parzen

VALUES = [
    0.5,
    {"loss": 0.5},
    {"epochs": 3, "loss": 1.0, "converged": True, "huge": 2**70, "status": "ok"},
    {"loss": np.float32(0.1), "gap": float("nan"), "zero": -0.0},
]


def left_in(folder):
    job = folder / ".parzen/job"
    return sorted(str(path.relative_to(job)) for path in job.glob("*/**/*"))


def tune(objective, count, **options):
    space = {"n": list(range(count))}
    return parzen.tune(objective, space, max_trials=count, algorithm="grid", name="job", **options)


@pytest.mark.parametrize(
    ("on_threads", "options"),
    [(False, {}), (False, {"validation": {"folds": 2}}), (True, {}), (False, {"in_process": True})],
)
def test_a_small_result_comes_back_exactly_and_leaves_no_file(folder, on_threads, options):
    lock = threading.Lock() if on_threads else None

    def objective(params):
        return (lock, VALUES[params["n"]])[1]

    tune(objective, len(VALUES), **options)
    assert left_in(folder) == []
    again = parzen.load("job")
    assert again.trials[1].result is not None
    for trial in [*again.trials, *pickle.loads(pickle.dumps(again)).trials]:
        assert (repr(trial.result), trial.log) == (repr(VALUES[trial.params["n"]]), "")


def test_a_large_result_and_a_log_stay_and_a_torn_line_harms_no_later_one(folder):
    def objective(params):
        if params["n"] == 0:
            print("hello")
        return {"loss": 1, "model": bytes(5000 if params["n"] == 1 else 5)}

    def run(count):
        return parzen.tune(objective, {"n": [0, 1, 2]}, max_trials=count, algorithm="grid", name="job")

    first = run(2)
    assert [len(trial.result["model"]) for trial in first.trials] == [5, 5000]
    with (folder / ".parzen/job/returned.jsonl").open("a") as file:
        file.write('["1-0","2026-01-01T00:00:00Z","gAW')
    assert [len(trial.result["model"]) for trial in run(3).trials] == [5, 5000, 5]
    assert left_in(folder) == ["trials/0-0", "trials/0-0/log", "trials/1-0", "trials/1-0/returned.pickle"]


def test_a_result_follows_its_job_when_a_fresh_one_takes_the_folder():
    earlier = tune(lambda params: {"loss": 1, "job": "earlier"}, 1, refit=True)
    later = tune(lambda params: {"loss": 1, "job": "later"}, 1, fresh=True)
    assert [each.result["job"] for each in (earlier.best, earlier.refit, later.best)] == ["earlier", "earlier", "later"]


def test_a_trial_of_a_restored_journal_is_not_given_the_result_of_the_one_that_was_lost(folder):
    def objective(params):
        return 2.0 if Path("restored").exists() else {"loss": 1.0}

    def run(count):
        return parzen.tune(objective, {"n": [0, 1]}, max_trials=count, algorithm="grid", name="job")

    journal = folder / ".parzen/job/journal.jsonl"
    run(1)
    backup = journal.read_bytes()
    run(2)
    journal.write_bytes(backup)
    (folder / "restored").touch()
    assert [trial.result for trial in run(2).trials] == [{"loss": 1.0}, 2.0]


def test_a_pool_follows_its_worker_after_the_first_trials_are_tidied(folder, until):
    def objective(params):
        from joblib import Parallel, delayed

        number = parzen.current_trial().number
        if number == 59:
            until(lambda: not (folder / ".parzen/job/trials/1-0").exists())
        if number in (0, 59):
            return Parallel(2)([delayed(lambda: parzen.current_trial().number)()])[0]
        return number

    assert [trial.value for trial in tune(objective, 60).trials] == list(range(60))
