"""A `ParzenTrials` that goes on from earlier trials."""

import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from hyperopt import STATUS_FAIL, STATUS_OK, Trials, fmin, hp, rand, space_eval, tpe

from parzen import ParzenTrials
from parzen._hyperopt import earlier_trials
from parzen._space.hyperopt_space import HyperoptSpace

RELEASED = Path(__file__).parent / "fixtures" / "parzen-trials-de9bae0"
X = hp.uniform("x", -1, 1)


def search(trials, max_evals, fn=abs, space=X, algo=tpe.suggest, **arguments):
    fmin(fn, space, algo, max_evals, trials=trials, rstate=np.random.default_rng(0), verbose=False, **arguments)
    return trials


def holding(results):
    """Trials that no job knows of, as `{assignment: loss}` over the label x. A loss of None is `STATUS_FAIL`."""
    trials = ParzenTrials(parallelism=1)
    for x, loss in results.items():
        (tid,) = trials.new_trial_ids(1)
        misc = {"tid": tid, "cmd": None, "idxs": {"x": [tid]}, "vals": {"x": [x]}}
        result = {"status": STATUS_FAIL} if loss is None else {"status": STATUS_OK, "loss": loss}
        trials.insert_trial_docs([{**trials.new_trial_docs([tid], [None], [result], [misc])[0], "state": 2}])
    return trials


def test_a_pickle_goes_on_in_its_job_and_a_second_copy_takes_none_of_the_first_one_s_results():
    trials = search(ParzenTrials(parallelism=1), 3)
    first = search(pickle.loads(pickle.dumps(trials)), 5)
    assert (first.losses()[:3], first.tids, first.name) == (trials.losses(), [0, 1, 2, 3, 4], trials.name)
    second = search(copy.deepcopy(trials), 5, lambda x: 7)
    assert second.losses() == [*trials.losses(), 7, 7]
    second.delete_all()
    assert search(second, 1, lambda x: 8).losses() == [8]


@pytest.mark.parametrize("algo", [tpe.suggest, rand.suggest])
def test_a_pickle_from_another_machine_repeats_no_point(algo, folder):
    trials = search(ParzenTrials(parallelism=1, state_dir="theirs/.parzen"), 6, algo=algo)
    shutil.rmtree(folder / "theirs")
    search(trials, 9, algo=algo)
    search(trials, 12, algo=algo)
    assert len(set(trials.vals["x"])) == len(trials) == 12
    assert [path.name for path in folder.glob("*/*")] == [trials.name]


def test_more_trials_than_a_job_can_be_told_of_guide_the_search():
    trials = holding({x: abs(x - 0.3) for x in np.linspace(-1, 1, 1500).tolist()})
    trials.algorithm = "tpe"
    search(trials, 1505, lambda x: abs(x - 0.3))
    assert len(set(trials.vals["x"])) == 1505
    assert np.median(trials.losses()[1500:]) < 0.1


def test_the_results_that_are_told_hold_the_best_and_span_the_rest():
    earlier = [earlier_trials.EarlierTrial({"x": rank / 5000}, rank) for rank in range(5000)]
    for room in (2000, 200_000):
        added = earlier_trials.added_results(earlier, HyperoptSpace(X), room)
        losses = [entry["metrics"]["loss"] for entry in added]
        assert len(json.dumps(added, separators=(",", ":"))) <= room and 40 <= len(added) <= 1000
        assert losses[: len(added) // 2] == list(range(len(added) // 2)) and losses[-1] > 4800


def test_points_that_the_engine_cannot_be_told_of_are_not_run_again(folder):
    def objective(x):
        (folder / f"ran-{x}").touch()
        return x

    trials = holding({x: None if x else 0.0 for x in range(40) if x not in (7, 31)})
    search(trials, 40, objective, hp.randint("x", 40), rand.suggest)
    assert sorted(trials.vals["x"]) == list(range(40))
    assert {path.name for path in folder.glob("ran-*")} == {"ran-7", "ran-31"}


def test_a_point_that_raised_is_tried_again_once_no_other_is_left():
    space = hp.choice("n", [0, 1])
    with pytest.warns(UserWarning, match="every point"):
        trials = search(ParzenTrials(parallelism=1), 3, lambda n: 1 / n, space)
    assert search(trials, 2, lambda n: n + 5, space).losses() == [1, 5]


def test_an_edited_space_repeats_no_point_and_moved_options_are_pointed_out():
    trials = search(ParzenTrials(parallelism=1), 3, space=hp.choice("n", [1, 2, 3]))
    with pytest.warns(UserWarning, match="The options of n have changed"):
        search(trials, 4, space=hp.choice("n", [4, 1, 2]))
    assert sorted(trials.losses()) == [1, 2, 3, 4]


def test_trials_that_hyperopt_added_from_the_saved_file_count_too():
    search(ParzenTrials(parallelism=1), 2, space=hp.randint("x", 4), trials_save_file="saved")
    search(None, 3, space=hp.randint("x", 4), trials_save_file="saved")
    trials = pickle.loads(Path("saved").read_bytes())
    assert isinstance(trials, Trials) and len(trials) == 3
    left = set(range(4)) - set(trials.losses())
    assert set(search(trials, 3 + len(left), space=hp.randint("x", 4)).losses()[3:]) == left


@pytest.mark.parametrize("has_job", [True, False])
def test_a_pickle_of_the_first_release_opens_whole_and_goes_on(has_job, folder):
    space = {"rate": hp.uniform("学習率", 0, 1), "kind": hp.choice("kind", ["a", "b", "broken"])}
    trials = pickle.loads((RELEASED / "trials.pickle").read_bytes())
    if has_job:
        shutil.copytree(RELEASED / "state", folder / ".parzen")
    name = trials.name
    before = copy.deepcopy(trials.trials)
    assert trials.statuses().count(STATUS_FAIL) == 2 and trials.count_total_trials() == 6
    assert trials.trial_attachments(trials.best_trial)["kind"] == space_eval(space, trials.argmin)["kind"].encode()

    search(trials, 9, lambda point: point["rate"], space)
    assert (trials.trials[:6], trials.tids, trials.name == name) == (before, list(range(9)), has_job)
    assert len(set(zip(*trials.vals.values(), strict=True))) == 9
    assert trials.losses()[6:] == trials.vals["学習率"][6:]


def test_a_space_with_another_parameter_starts_from_the_earlier_job(folder):
    trials = search(ParzenTrials(parallelism=1), 2)
    earlier = trials.name
    search(trials, 3, sum, [X, hp.uniform("y", 0, 1)])
    assert f'"warmStart":[{{"name":"{earlier}"}}]' in (folder / ".parzen" / trials.name / "journal.jsonl").read_text()
    assert [len(each["misc"]["vals"]) for each in trials] == [1, 1, 2]


def test_an_interrupt_keeps_the_finished_trials_and_the_next_call_goes_on():
    def interrupt(trials):
        if len(trials) == 2:
            raise KeyboardInterrupt
        return False, []

    trials = ParzenTrials(parallelism=1)
    with pytest.raises(KeyboardInterrupt):
        search(trials, 9, early_stop_fn=interrupt)
    name = trials.name
    assert (len(trials), trials.fmin_cancelled_reason) == (2, "fmin run cancelled by user")
    assert (len(search(trials, 4)), trials.name, trials.fmin_cancelled_reason) == (4, name, None)
