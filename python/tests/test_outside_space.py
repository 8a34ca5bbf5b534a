"""Initial and added trials whose values lie outside the space."""

import math
import sys

import pytest
from hyperopt import hp
from scipy import stats

import parzen
from parzen import Choice, Float, Int
from parzen._record.first_jobs import described_space
from parzen._space.dict_space import DictSpace
from parzen._space.recorded_space import RecordedSpace
from parzen._space.references import Objects


class Net:
    def __init__(self, width):
        self.width = width

    def __call__(self):
        return self.width


def echo(params):
    """The first trial is best. Each says what it got, with its types."""
    return {"loss": parzen.current_trial().number, "got": shown(params)}


def shown(params):
    return repr({key: value() if isinstance(value, Net) else value for key, value in params.items()})


def tune(space, **more):
    return parzen.tune(echo, space, name="job", progress=False, **more)


def test_each_value_arrives_as_it_was_given_in_every_later_call(capsys, recwarn):
    space = {
        "depth": Int(3, 12),
        "alpha": Float(1e-3, 1, log=True),
        "share": [0.5, 0.8],
        "net": [Net(8), (64, 32), abs],
        "rate": stats.beta(2, 2),
    }
    initial = [
        {"depth": -1, "alpha": 0.0, "share": 1.0, "net": Net(4), "rate": 2},
        {"depth": None, "alpha": "scale", "share": 1, "net": (100,), "rate": None},
        {"depth": sys.maxsize, "alpha": math.inf, "share": True, "net": "abs", "rate": "auto"},
    ]
    added = {"depth": 2.5, "alpha": False, "share": 2.0, "net": (7,), "rate": -math.inf}
    first = tune(space, initial_trials=initial, max_trials=4, refit=True)
    assert capsys.readouterr().err.count("outside the space") == 1
    assert (first.refit.result["got"], len(recwarn)) == (shown(initial[0]), 0)
    with pytest.warns(UserWarning, match="depth: 2.5 is below its min"):
        first.add(added)
    with pytest.warns(UserWarning, match="outside the space"):
        first.add(initial[0], result=9)
    with pytest.raises(ValueError, match="is no plain literal"):
        first.add({"net": Net(5)})

    result = tune(space, initial_trials=initial, max_trials=4, refit=True)
    ran = [*result.trials[:3], result.trials[5]]
    assert [trial.result["got"] for trial in ran] == [shown(each) for each in [*initial, added]]
    assert [shown(trial.params) for trial in result.trials[:5:4]] == [shown(initial[0])] * 2
    assert [shown(trial.params) for trial in ran] == [trial.result["got"] for trial in ran]
    assert [shown(trial.params) for trial in parzen.load("job").trials] == [shown(t.params) for t in result.trials]
    assert result.to_dataframe()["params.alpha"].tolist()[:3] == [0, "scale", math.inf]
    alpha = next(axes for axes in result.plot().axes if axes.get_xlabel() == "alpha")
    assert [label.get_text() for label in alpha.get_xticklabels()][-4:] == ["0", "scale", "inf", "false"]
    assert len(alpha.collections[0].get_offsets()) == len(result.trials)


def test_a_count_stays_an_int_and_a_share_a_float(capsys):
    given = {"min_samples_split": 2, "max_features": 1.0, "alpha": 0}
    space = {"min_samples_split": Float(0.1, 0.5), "max_features": Int(2, 9), "alpha": Float(1, 2)}
    assert tune(space, initial_trials=[given], max_trials=1).best.result["got"] == shown({**given, "alpha": 0.0})
    assert "max_features: 1.0 is not among its values" in capsys.readouterr().err


def test_a_trial_that_an_edit_left_outside_runs_again():
    tune({"net": [Net(1)], "n": Int(1, 1)}, algorithm="grid")
    space = {"net": [Net(2)], "n": Int(2, 2), "act": Choice(["relu", "gelu"], weights=[0, 1], backfill="relu")}
    with pytest.warns(UserWarning, match="n: 1 is below"):
        tune(space, algorithm="grid").rerun(0)
    assert tune(space, algorithm="grid").trials[2].result["got"] == "{'net': 1, 'n': 1, 'act': 'relu'}"


def test_an_objective_never_gets_the_name_of_a_lost_object():
    space = DictSpace({"net": [Net(1)]})
    values = space.encode_initial({"net": Net(2)})
    elsewhere = RecordedSpace(space.parameters, space.record, Objects())
    with pytest.raises(LookupError, match="no copy here"):
        elsewhere.check(values)


def test_the_job_of_a_manifest_is_given_plain_json():
    job = {"metadata": {}, "spec": {"space": [{"name": "n", "type": "int", "min": 2, "max": 9}]}}
    space = RecordedSpace(job["spec"]["space"], described_space(job), Objects())
    assert [space.encode({"n": each})["n"] for each in (-1, None, (1, 2))] == [-1, None, (1, 2)]
    with pytest.raises(ValueError, match="cannot store it as a float"):
        space.encode({"n": 1.0})


def test_a_hyperopt_space_takes_any_number_and_only_its_own_options():
    space = {"n": hp.quniform("n", 10, 50, 10), "act": hp.choice("act", ["relu"])}
    result = tune(space, initial_trials=[{"n": 3}], max_trials=1)
    assert result.best.params == {"n": 3, "act": "relu"}
    with pytest.raises(ValueError, match="not among the values of act"):
        result.add({"act": "gelu"})


@pytest.mark.parametrize("parameter", [parzen.Int(1, 20), [1, 2, 4]])
def test_a_share_that_would_run_as_a_count_is_warned_of(parameter):
    with pytest.warns(UserWarning, match="max_features=1.0 runs as the int 1"):
        parzen.Study({"max_features": parameter}, initial_trials=[{"max_features": 1.0}])
