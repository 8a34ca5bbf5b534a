"""Runs Hyperopt's own `Trials` beside `ParzenTrials`. What only `SparkTrials` has is checked against its source."""

import contextlib
import math
import types

import numpy as np
import pytest
from hyperopt import JOB_STATE_ERROR, STATUS_FAIL, STATUS_OK, Trials, fmin, hp, pyll, rand
from hyperopt.exceptions import AllTrialsFailed, DuplicateLabel
from hyperopt.fmin import generate_trials_to_calculate

from parzen import ParzenTrials

X = hp.uniform("x", -1, 1)


def both(fn, space, points=(), **arguments):
    """Hyperopt's trials and ours, each with what `fmin` returned. The points go in as documents that wait to run."""
    outcomes = []
    for trials in (Trials(), ParzenTrials(parallelism=1)):
        trials.insert_trial_docs(generate_trials_to_calculate(list(points))._dynamic_trials)
        trials.refresh()
        # Hyperopt runs the waiting documents only on the way to a trial of its own.
        options = {"max_evals": len(points) + 1, "catch_eval_exceptions": True, "verbose": False, **arguments}
        best = fmin(fn, space, rand.suggest, trials=trials, rstate=np.random.default_rng(0), **options)
        outcomes.append(types.SimpleNamespace(trials=trials, best=best, documents=trials._dynamic_trials))
    return outcomes


def test_each_kind_of_result_has_the_same_document(caplog):
    results = [
        np.float32(0.5),
        math.inf,
        math.nan,
        {"loss": math.inf, "status": STATUS_OK, "note": "diverged"},
        {"loss": np.float32("nan"), "status": STATUS_OK},
        {"loss": "0.75", "status": STATUS_OK},
        {"loss": 0.1, "status": STATUS_FAIL, "attachments": {"why": b"own"}},
        {"status": "suspended"},
        {"status": STATUS_OK},
        {"loss": None, "status": STATUS_OK},
        None,
        "raise",
    ]

    def objective(x):
        result = results[int(x)] if x == int(x) else 9
        return 1 / 0 if isinstance(result, str) else result

    theirs, ours = both(objective, hp.uniform("x", 0, 20), [{"x": float(index)} for index in range(len(results))])
    for expected, document in zip(theirs.documents, ours.documents, strict=True):
        assert (document["tid"], document["state"]) == (expected["tid"], expected["state"])
        assert repr(sorted(document["result"].items())) == repr(sorted(expected["result"].items()))
        assert document["misc"].keys() == expected["misc"].keys()
    assert (ours.best, ours.trials.attachments) == (theirs.best, theirs.trials.attachments)
    kind, text = ours.documents[11]["misc"]["error"]
    assert kind == theirs.documents[11]["misc"]["error"][0]
    assert text.startswith("Traceback") and "ZeroDivisionError" in text and text.rstrip() in caplog.text
    counts = [
        ours.trials.count_successful_trials(),
        ours.trials.count_failed_trials(),
        ours.trials.count_total_trials(),
    ]
    assert counts == [9, 4, 13]


def test_a_trial_that_raised_is_left_out_and_a_later_call_makes_up_for_it():
    for outcome in both(lambda x: 1 / x, X, [{"x": 0.0}], max_evals=3):
        trials = outcome.trials
        assert (len(trials), outcome.documents[0]["state"]) == (2, JOB_STATE_ERROR)
        assert min(trials.losses()) == 1 / outcome.best["x"]
        fmin(abs, X, rand.suggest, 3, trials=trials, verbose=False)
        assert trials.tids == [1, 2, 3]


def test_the_search_goes_on_after_any_number_of_failures():
    points = [{"x": index / 20} for index in range(12)]
    theirs, ours = both(lambda x: {"status": STATUS_FAIL} if x in np.arange(12) / 20 else x, X, points)
    assert ours.trials.statuses() == theirs.trials.statuses() == [STATUS_FAIL] * 12 + [STATUS_OK]


def test_with_no_success_only_a_call_that_wants_the_argmin_raises():
    for outcome in both(lambda x: 1 / 0, X, max_evals=2, return_argmin=False):
        assert (outcome.best, len(outcome.trials), len(outcome.documents)) == (None, 0, 2)
        with pytest.raises(Exception, match="There are no evaluation tasks") as raised:
            fmin(lambda x: 1 / 0, X, rand.suggest, 1, trials=outcome.trials, catch_eval_exceptions=True)
    assert isinstance(raised.value, AllTrialsFailed) and "ZeroDivisionError" in str(raised.value)
    for trials in (Trials(), ParzenTrials()):
        with pytest.raises(AllTrialsFailed):
            fmin(lambda x: {"status": STATUS_FAIL}, X, rand.suggest, 1, trials=trials)
    assert fmin(abs, X, rand.suggest, 1, trials=trials, return_argmin=False) is None


def test_the_threshold_is_passed_only_by_a_lower_loss_even_an_infinite_one():
    losses = {0.1: 0.0, 0.2: math.nan, 0.3: -math.inf}
    trials = ParzenTrials(parallelism=1, points_to_evaluate=[{"x": x} for x in losses])
    assert fmin(losses.get, X, rand.suggest, 9, loss_threshold=0, trials=trials) == {"x": 0.3}
    assert (len(trials), trials.count_failed_trials()) == (3, 0)


def test_given_points_run_as_they_are_wherever_they_lie():
    space = {
        "x": X,
        "step": hp.quniform("step", 0, 1, 0.5),
        "wide": hp.qloguniform("wide", 0, 9, 4),
        "kind": hp.choice("kind", [hp.randint("a", 3), hp.loguniform("b", -3, 0)]),
    }
    points = [
        {"x": -100.0, "step": 0.3, "wide": 7.0, "kind": 0, "a": 7, "b": 0.5},
        {"x": 0.5, "step": 0.5, "wide": 8.0, "kind": 1, "b": 0.0},
    ]
    theirs, ours = both(lambda point: {"loss": point["x"], "status": STATUS_OK, "point": point}, space, points)
    assert ours.trials.results[:2] == theirs.trials.results[:2]
    assert len(ours.trials) == 3 and -1 < ours.trials.losses()[2] < 1
    trials = ParzenTrials()
    assert fmin(lambda x: x, X, rand.suggest, 1, trials=trials, points_to_evaluate=[{"x": -5}]) == {"x": -5}


def test_a_pinned_choice_has_values_only_under_its_option():
    choice = hp.choice("kind", [hp.uniform("a", 0, 1), hp.uniform("b", 2, 3)])
    for outcome in both(abs, pyll.clone(choice, {choice.pos_args[0]: pyll.Literal(1)})):
        assert outcome.trials.vals == {"a": [], "b": outcome.trials.losses()}


def test_a_space_of_constants_runs():
    theirs, ours = both(lambda point: point["depth"], {"depth": 3})
    assert (ours.best, ours.trials.losses(), ours.trials.vals) == (theirs.best, [3], theirs.trials.vals)


def test_a_space_smaller_than_max_evals_warns_at_the_caller_s_line():
    trials = ParzenTrials(parallelism=1)
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"len\(trials\) == 2, short of max_evals: every point") as caught:
            fmin(abs, hp.choice("n", [1, 2]), rand.suggest, 5, trials=trials)
        assert (caught[0].filename, sorted(trials.losses())) == (__file__, [1, 2])


def test_a_progress_bar_of_the_user_s_own_is_driven():
    calls = []

    @contextlib.contextmanager
    def bar(initial, total):
        calls.append((initial, total))
        yield types.SimpleNamespace(update=calls.append)

    both(abs, X, max_evals=2, verbose=True, show_progressbar=bar)
    assert calls == [(0, 2), 1, 1] * 2


def test_a_label_that_is_used_twice_raises_hyperopt_s_exception():
    for trials in (Trials(), ParzenTrials()):
        with pytest.raises(DuplicateLabel, match="x"):
            fmin(sum, [X, hp.uniform("x", 0, 1)], rand.suggest, 1, trials=trials)


def test_the_constructor_takes_and_checks_the_arguments_of_spark_trials():
    with pytest.warns(UserWarning, match="does not use resource_profile"):
        trials = ParzenTrials(2, 60, 0.1, object(), object())
    assert (trials.parallelism, trials.fmin_cancelled_reason, trials.view().count_total_trials()) == (2, None, 0)
    for arguments in [{"timeout": -1}, {"timeout": True}, {"loss_threshold": "a"}, {"parallelism": "2"}]:
        with pytest.raises(Exception, match=next(iter(arguments))):
            ParzenTrials(**arguments)
