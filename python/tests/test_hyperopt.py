import pickle
import time
from functools import partial

import numpy as np
import pytest
from hyperopt import STATUS_OK, Trials, fmin, hp, rand, space_eval, tpe
from hyperopt.early_stop import no_progress_loss
from hyperopt.pyll import scope

from parzen import ParzenTrials
from parzen._space.hyperopt_space import HyperoptSpace

X = hp.uniform("x", -1, 1)
NESTED = hp.choice(
    "kind",
    [
        {"kind": "a", "n": scope.int(hp.quniform("n", 1, 9, 1)), "q": hp.qloguniform("q", 0, 2, 1)},
        {"kind": "b", "c": hp.choice("c", [None, (1, 2), 2, 0.1]), "r": hp.randint("r", 4)},
    ],
)


def search(fn=abs, space=X, trials=None, algo=tpe.suggest, **arguments):
    trials = ParzenTrials(parallelism=1) if trials is None else trials
    return fmin(fn, space, algo=algo, trials=trials, **arguments), trials


def test_everything_after_fmin_works_as_with_hyperopt_s_own_trials():
    def objective(point):
        return {"loss": point.get("n", 20), "status": STATUS_OK, "point": point, "attachments": {"a": b"bytes"}}

    best, trials = search(
        objective, NESTED, ParzenTrials(parallelism=2), rand.suggest, max_evals=16, rstate=np.random.default_rng(0)
    )
    _, theirs = search(objective, NESTED, Trials(), rand.suggest, max_evals=16, rstate=np.random.default_rng(0))
    trials = pickle.loads(pickle.dumps(trials))
    assert best == trials.argmin and space_eval(NESTED, best) == trials.best_trial["result"]["point"]
    assert len(trials.losses()) == len(trials.results) == len(trials.vals["kind"]) == 16
    assert trials.trial_attachments(trials.trials[0])["a"] == b"bytes"
    for ours, other in [(trials.trials[0], theirs.trials[0]), (trials.trials[0]["misc"], theirs.trials[0]["misc"])]:
        assert ours.keys() == other.keys()
    for label, values in trials.vals.items():
        assert isinstance(values[0], float) == isinstance(theirs.vals[label][0], float)
    for trial in trials.trials:
        assignment = {label: values[0] for label, values in trial["misc"]["vals"].items() if values}
        assert repr(space_eval(NESTED, assignment)) == repr(trial["result"]["point"])


def test_rstate_repeats_a_search():
    losses = [search(max_evals=7, rstate=np.random.default_rng(seed))[1].losses() for seed in (1, 1, 2)]
    assert losses[0] == losses[1] != losses[2]


@pytest.mark.parametrize(
    ("algo", "chosen", "expected"),
    [
        (tpe.suggest, None, "auto"),
        (rand.suggest, None, "random"),
        (partial(tpe.suggest, n_startup_jobs=3), "tpe", "tpe"),
    ],
)
def test_the_algorithm_follows_algo(algo, chosen, expected, folder):
    _, trials = search(trials=ParzenTrials(algorithm=chosen), algo=algo, max_evals=1)
    assert f'"algorithm":"{expected}"' in (folder / ".parzen" / trials.name / "journal.jsonl").read_text()


def test_the_ways_to_stop_hold():
    _, trials = search(lambda x: 1, max_evals=99, early_stop_fn=lambda t: (len(t) == 4, []))
    assert (len(trials), trials.fmin_cancelled_reason) == (4, "early stopping condition")
    for trials in (Trials(), ParzenTrials(parallelism=1)):
        assert len(search(lambda x: 1, trials=trials, max_evals=99, early_stop_fn=no_progress_loss(3))[1]) == 3
    losses = search(max_evals=99, loss_threshold=0.1)[1].losses()
    assert losses[-1] < 0.1 <= min(losses[:-1], default=1)
    _, trials = search(max_evals=1)
    search(lambda x: time.sleep(600), trials=trials, timeout=1)
    assert (len(trials), trials.count_cancelled_trials(), trials.fmin_cancelled_reason) == (1, 1, "fmin run timeout")
    search(trials=trials, max_evals=2)
    assert (len(trials), trials.count_total_trials(), trials.fmin_cancelled_reason) == (2, 3, None)


def test_a_large_model_comes_back():
    _, trials = search(lambda x: {"loss": x, "status": STATUS_OK, "model": np.ones(2_000_000)}, max_evals=2)
    assert trials.best_trial["result"]["model"].sum() == 2_000_000


def test_points_to_evaluate_run_first_wherever_they_are_given():
    trials = ParzenTrials(parallelism=1, points_to_evaluate=[{"kind": 1, "c": 3, "r": 2}])
    search(len, NESTED, trials, max_evals=3, points_to_evaluate=[{"kind": 0, "n": 4, "q": 2}])
    assert [trials.vals[label][0] for label in "crnq"] == [3, 2, 4, 2]


def test_labels_of_any_script_are_kept_apart(folder):
    space = {"a": hp.uniform("学習率", 0, 1), "b": hp.uniform("正則化", 2, 3)}
    best, trials = search(lambda point: point["a"] + point["b"], space, max_evals=1)
    assert trials.losses() == [best["学習率"] + best["正則化"]]
    assert "正則化" in (folder / ".parzen" / trials.name / "journal.jsonl").read_text(encoding="utf-8")


def test_a_space_s_meaning_covers_all_but_its_ranges():
    def meaning(high=1, options=("a", "b"), epochs=1, cast=scope.float, q=2, draw=hp.uniform):
        space = [cast(draw("x", 0, high)), hp.choice("c", list(options)), epochs, hp.qloguniform("q", 0, 9, q / 4)]
        return HyperoptSpace(space).meaning()

    assert meaning() == meaning(high=5) == meaning(draw=hp.loguniform)
    for edit in [{"options": "ba"}, {"epochs": 100}, {"cast": scope.int}, {"q": 3}, {"draw": hp.randint}]:
        assert meaning(**edit) != meaning(), edit


def test_a_function_under_scope_define_reaches_the_workers():
    def doubled_in_a_test(value):
        return 2 * value

    scope.define(doubled_in_a_test)
    best, trials = search(lambda y: y, scope.doubled_in_a_test(X), max_evals=2)
    assert min(trials.losses()) == 2 * best["x"]
