"""Going on with a named job: another space, trials by hand, and a corrected objective."""

import pytest

import parzen


def distance(params):
    return abs(params["n"] - 4) + (params.get("shape") == (8, 8))


def tune(objective, space, tmp_path, **more):
    return parzen.tune(objective, space, name="job", algorithm="grid", state_dir=tmp_path, progress=False, **more)


def test_an_edited_space_keeps_every_result(tmp_path):
    tune(distance, {"n": parzen.Int(1, 2), "act": ["relu", "tanh"]}, tmp_path)
    space = {"n": parzen.Int(2, 3), "act": ["relu"], "shape": parzen.Choice([None, (8, 8)], backfill=None)}
    result = tune(distance, space, tmp_path)
    assert result.trials[1].params == {"n": 1, "act": "tanh", "shape": None}
    assert [(t.params["n"], t.params["shape"]) for t in result.trials[4:]] == [(2, (8, 8)), (3, None), (3, (8, 8))]


def test_a_job_is_found_from_a_subfolder_but_never_mixed_with_a_namesake(tmp_path, monkeypatch):
    def numbers(objective, count):
        result = parzen.tune(objective, {"n": parzen.Int(1, 9)}, name="job", max_trials=count, progress=False)
        return [trial.number for trial in result.trials]

    numbers(distance, 2)
    (tmp_path / "sub").mkdir()
    monkeypatch.chdir(tmp_path / "sub")
    assert numbers(distance, 1) == [0, 1]
    assert not (tmp_path / "sub/.parzen").exists()
    assert numbers(lambda params: params["n"], 1) == [0]


def test_trials_by_hand(tmp_path):
    space = {"n": parzen.Int(1, 9), "shape": [None, (8, 8)]}
    first = tune(distance, space, tmp_path, max_trials=1)
    first.add({"n": 9, "shape": (8, 8)}, result=-1)
    first.add({"n": 4, "shape": None})
    first.rerun(0)
    with pytest.raises(RuntimeError, match="already ended"):
        first.stop(0)
    result = tune(distance, space, tmp_path, max_trials=1)
    assert [(t.params["n"], t.value) for t in result.trials] == [(1, 3), (9, -1), (4, 0), (1, 3)]
    assert (result.best.params["shape"], result.best.result, result.best.log) == ((8, 8), -1, "")
    result.delete()
    assert not (tmp_path / "job").exists()


def test_a_corrected_objective_goes_on(tmp_path):
    def broken(params):
        import torhc  # noqa: F401

    with pytest.raises(parzen.TuningError, match="torhc") as failure:
        tune(broken, {"n": parzen.Int(1, 20)}, tmp_path, max_trials=20)
    # One such failure could be that of a single branch.
    assert len(failure.value.result.trials) == 2
    result = tune(distance, {"n": parzen.Int(1, 20)}, tmp_path, max_trials=2, metric="distance")
    assert [t.state for t in result.trials] == ["Failed", "Failed", "Succeeded", "Succeeded"]


def test_a_hyperopt_space_keeps_its_options(tmp_path):
    hp = pytest.importorskip("hyperopt").hp
    tune(distance, {"n": hp.choice("n", [1, 2]), "f": hp.choice("f", [min, max])}, tmp_path)
    with pytest.raises(ValueError, match="only the ranges can be changed"):
        tune(distance, {"n": hp.choice("n", [1, 2]), "f": hp.choice("f", [max])}, tmp_path)
