"""Spaces that nest dicts."""

import warnings

import pytest
from omegaconf import OmegaConf

import parzen
from parzen import Choice, Float, Int
from parzen._space.dict_space import DictSpace


def echo(params):
    return {"loss": 1, "got": params}


def tune(space, **more):
    return parzen.tune(echo, space, name="job", algorithm="grid", progress=False, **more)


def first_point(space):
    searched = DictSpace(space)
    return searched.decode({each["name"]: each.get("values", [each.get("min")])[0] for each in searched.parameters})


def test_the_objective_gets_the_nesting_and_tables_get_dots():
    space = {
        "model": {
            "kind": ["tree", "linear"],
            "tree": {"depth": Int(2, 4, when={"model": {"kind": "tree"}})},
            "linear": {"l2": Choice([0.5], when={"model.kind": "linear"})},
            "seed": 7,
        },
        "data": {"path": "x.csv"},
    }
    initial = [{"model": {"kind": "tree", "tree.depth": 4}}, {"model.kind": "linear"}]
    result = tune(space, initial_trials=initial, space_constraints=["model.tree.depth != 3"])
    data = {"data": {"path": "x.csv"}}
    assert [trial.params for trial in result.trials] == [
        {"model": {"kind": "tree", "tree": {"depth": 4}, "linear": {}, "seed": 7}, **data},
        {"model": {"kind": "linear", "tree": {}, "linear": {"l2": 0.5}, "seed": 7}, **data},
        {"model": {"kind": "tree", "tree": {"depth": 2}, "linear": {}, "seed": 7}, **data},
    ]
    assert all(trial.result["got"] == trial.params for trial in result.trials)
    assert result.to_dataframe()["params.model.kind"].tolist() == ["tree", "linear", "tree"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.add(result.trials[1].params)


def test_each_trial_keeps_the_shape_that_it_got_through_edits(recwarn):
    tune({"model.n": [1], "data": {"rows": 5, "path": "x"}})
    tune({"model": {"n": [1, 2], "w": Choice([8], backfill=8)}, "data": {"rows": Choice([5], backfill=5), "path": "x"}})
    result = tune({"model.n": [1, 2, 3], "model.w": [8], "data": {"rows": [5], "path": "x"}})
    data = {"data": {"rows": 5, "path": "x"}}
    got = [trial.result["got"] for trial in result.trials]
    assert got[:2] == [{"model.n": 1, **data}, {"model": {"n": 2, "w": 8}, **data}]
    assert got[-1] == {"model.n": 3, "model.w": 8, **data}
    assert [trial.params for trial in result.trials] == got
    assert not recwarn
    assert [trial.params for trial in parzen.load("job").trials] == got


def test_a_study_and_a_trial_in_this_process_get_the_nesting():
    space = {"model": {"depth": Int(1, 12), "kind": "gbdt"}}
    initial = [{"model": {"depth": None}}]
    point = {"model": {"depth": None, "kind": "gbdt"}}
    assert tune(space, initial_trials=initial, max_trials=1, in_process=True).best.result["got"] == point

    with pytest.warns(UserWarning, match="model.depth: null is not a number"):
        study = parzen.Study(space, name="study", initial_trials=initial, algorithm="grid")
    while trial := study.ask():
        study.tell(trial, trial.params["model"]["depth"] or 0)
    again = parzen.Study(name="study")
    assert (len(again.trials), again.best.params, again.importance()) == (13, point, {"model.depth": 1})


def test_a_flat_space_has_the_record_that_it_always_had():
    assert DictSpace({"a.b": [1], "c": 2}).record["versions"] == [
        {"since": 1, "keys": ["a.b", "c"], "types": {"a.b": "choice"}, "constants": {"c": "2"}, "backfills": []}
    ]


def test_a_dict_with_nothing_to_tune_is_a_constant():
    constants = {"empty": {}, "weights": {0: 1, 1: 5}, "config": OmegaConf.create({"a": {"b": 1}})}
    point = first_point({"group": {"n": [1], **constants}, "whole": [{"sizes": [1, 2]}]})
    assert point == {"group": {"n": 1, **constants}, "whole": {"sizes": [1, 2]}}
    assert point["group"]["config"].a.b == 1


def test_hydra_s_config_is_a_space():
    config = OmegaConf.create(
        {"width": 8, "model": {"sizes": [1, 2], "twice": "${width}"}}, flags={"allow_objects": True}
    )
    config.model.rate = Float(0.5, 1)
    point = {"width": 8, "model": {"sizes": 1, "twice": 8, "rate": 0.5}}
    assert (first_point(config), first_point({"config": config})) == (point, {"config": point})


def test_a_group_may_be_named_params():
    result = tune({"params": {"n": [1, 2]}}, initial_trials=[{"params": {"n": 2}}], max_trials=1)
    assert result.best.params == {"params": {"n": 2}}


CIRCLE = {}
CIRCLE["a"] = CIRCLE


@pytest.mark.parametrize(
    ("space", "text"),
    [
        ({"a.b": [1], "a": {"b": [2]}}, r"space\['a.b'\] and space\['a'\]\['b'\] would both be named 'a.b'"),
        ({"a": {0: Int(1, 2)}}, r"space\['a'\]\[0\]: a parameter's name must be a str"),
        ({"a": {"b": (0, 1)}}, r"space\['a.b'\]: a tuple is unclear"),
        ({"a": {"grid_search": [1, 2]}}, "grid_search is another tuner's"),
        ({"a": {"kind": [1], "b": Int(1, 2, when={"kind": 1})}}, "did you mean 'a.kind'"),
        ({"a": {"b": 1}}, "nothing to tune"),
        (CIRCLE, "contain themselves"),
    ],
)
def test_an_unclear_space_is_refused(space, text):
    with pytest.raises((TypeError, ValueError), match=text):
        DictSpace(space)


def test_given_parameters_are_checked_at_every_depth():
    space = DictSpace({"a": {"depth": Int(1, 9), "kind": "gbdt"}})
    with pytest.raises(ValueError, match=r"no parameter 'a.dept'; did you mean 'a.depth'"):
        space.encode({"a": {"dept": 1}})
    with pytest.raises(ValueError, match="given twice"):
        space.encode({"a": {"depth": 1}, "a.depth": 2})
    with pytest.warns(UserWarning, match="a.kind='dart' is ignored"):
        assert space.encode({"a": {"depth": 1, "kind": "dart"}}) == {"a.depth": 1}
