import math

import numpy as np
import pytest
from hyperopt import hp, pyll
from hyperopt.pyll import scope
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC

from parzen_trial import from_hyperopt, params

NESTED = {
    "scale": True,
    "model": hp.choice(
        "family",
        [
            {"type": "bayes"},
            {
                "type": "svm",
                "C": hp.loguniform("C", math.log(0.001), math.log(10)),
                "kernel": hp.choice("kernel", [{"name": "linear"}, {"name": "rbf", "width": hp.normal("width", 1, 2)}]),
            },
            {"type": "tree", "depth": hp.choice("limit", [None, scope.int(hp.quniform("depth", 2, 20, 2))])},
        ],
    ),
}


def test_nested_choices_become_conditions():
    assert from_hyperopt(NESTED) == [
        {"name": "family", "type": "choice", "values": ["bayes", "svm", "tree"]},
        {"name": "C", "type": "float", "min": 0.001, "max": 10, "log": True, "when": {"family": ["svm"]}},
        {"name": "kernel", "type": "choice", "values": ["linear", "rbf"], "when": {"family": ["svm"]}},
        {"name": "width", "type": "float", "mean": 1, "stddev": 2, "when": {"kernel": ["rbf"]}},
        {"name": "limit", "type": "choice", "values": [None, "depth"], "when": {"family": ["tree"]}},
        {"name": "depth", "type": "int", "min": 2, "max": 20, "step": 2, "when": {"limit": ["depth"]}},
    ]


def test_the_objective_receives_the_nested_dict(trial):
    trial({"family": "svm", "C": 0.5, "kernel": "rbf", "width": 2.0})
    assert params(NESTED) == {"scale": True, "model": {"type": "svm", "C": 0.5, "kernel": {"name": "rbf", "width": 2}}}


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (hp.quniform("x", 0.3, 0.96, 0.1), {"type": "float", "min": 0.3, "max": 1, "step": 0.1}),
        (hp.quniform("x", 1, 14, 5), {"type": "float", "min": 0, "max": 15, "step": 5}),
        (hp.quniform("x", 0.5, 3.5, 1), {"type": "float", "min": 1, "max": 3, "step": 1}),
        (hp.uniformint("x", 1, 9), {"type": "int", "min": 1, "max": 9}),
        (hp.randint("x", 5), {"type": "int", "min": 0, "max": 4}),
        (hp.normal("x", mu=scope.sqrt(4), sigma=np.float32(3)), {"type": "float", "mean": 2, "stddev": 3}),
        (hp.qloguniform("x", math.log(16), math.log(1024), 1), {"type": "int", "min": 16, "max": 1024, "log": True}),
        (hp.choice("x", np.arange(3)), {"type": "choice", "values": [0, 1, 2]}),
        (hp.choice("x", [(64, 32), {"a": 1}, None]), {"type": "choice", "values": [[64, 32], {"a": 1}, None]}),
    ],
)
def test_each_expression_has_its_plainest_form(expression, expected):
    assert from_hyperopt(expression) == [{"name": "x", **expected}]


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ([SVC, RandomForestClassifier, np.tanh], ["SVC", "RandomForestClassifier", "tanh"]),
        ([SVC(C=1), SVC(C=2), object()], ["SVC#0", "SVC#1", "object"]),
        ([1, 1.0, True, "1"], ["1#0", "1.0#1", True, "1"]),
        ([1, 0.5, math.inf, 2**60], [1, 0.5, "inf", str(2**60)]),
        ([{"a": None}, {0: 1, 1: 5}], ["option#0", "option#1"]),
    ],
)
def test_options_that_json_cannot_tell_apart_come_back_as_themselves(trial, options, values):
    space = hp.choice("x", options)
    assert from_hyperopt(space)[0]["values"] == values
    for option, value in zip(options, values, strict=True):
        trial({"x": value})
        assert params(space) == option
        assert type(params(space)) is type(option)


def test_a_shared_parameter_is_active_wherever_it_is_used():
    rate, seed = hp.uniform("rate", 0, 1), hp.randint("seed", 9)
    space = [hp.choice("a", [("x", rate, seed), ("y", rate), "z"]), hp.choice("b", [None, seed])]
    when = {parameter["name"]: parameter.get("when") for parameter in from_hyperopt(space)}
    assert when == {"a": None, "rate": {"a": ["x", "y"]}, "seed": None, "b": None}


@pytest.mark.parametrize("is_draw", [False, True])
def test_a_pinned_choice_keeps_only_what_its_option_needs(trial, is_draw):
    choice = hp.choice("kind", [{"a": hp.uniform("a", 0, 1)}, {"b": hp.uniform("b", 0, 1)}])
    index = choice.pos_args[0]
    space = pyll.clone(choice, {index.pos_args[1] if is_draw else index: pyll.Literal(1)})
    assert from_hyperopt(space) == [{"name": "b", "type": "float", "min": 0, "max": 1}]
    trial({"b": 0.5})
    assert params(space) == {"b": 0.5}


@pytest.mark.parametrize("values", [{"種類": "दर x", "दर_x": 0.5}, {"__": "दर x", "___x": 0.5}])
def test_labels_keep_their_script_and_a_manifest_that_lost_it_still_works(trial, values):
    space = hp.choice("種類", [None, hp.uniform("दर x", 0, 1)])
    assert [(each["name"], each.get("when")) for each in from_hyperopt(space)] == [
        ("種類", None),
        ("दर_x", {"種類": ["दर x"]}),
    ]
    trial(values)
    assert params(space) == 0.5


def test_arithmetic_and_free_labels_are_applied_in_the_trial(trial):
    space = (1 + hp.randint("layer count", 3), 2 ** hp.quniform("width/log", 3, 6, 1))
    assert [parameter["name"] for parameter in from_hyperopt(space)] == ["layer_count", "width_log"]
    trial({"layer_count": 2, "width_log": 4.0})
    assert params(space) == (3, 16)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (hp.normal("b", hp.uniform("a", 0, 1), 1), "'b': its range depends on another parameter"),
        ([hp.uniform("a", 0, 1), hp.uniform("a", 0, 2)], "two parameters would be named 'a'"),
        ([hp.uniform("a b", 0, 1), hp.uniform("a_b", 0, 2)], "two parameters would be named 'a_b'"),
        (hp.uniform("a", 0, 1, size=3), "'a': it draws an array"),
        (hp.uniform("a", 0, math.inf), "'a': each of its arguments"),
        (hp.loguniform("a", 1, 1000), "'a': its arguments are logarithms"),
        ({"noise": scope.uniform(0, 1)}, "scope.uniform, which has no label"),
        ({"fixed": 1}, "holds no hp"),
    ],
)
def test_what_cannot_be_expressed_is_refused_by_name(space, message):
    with pytest.raises(ValueError, match=message):
        from_hyperopt(space)


@pytest.mark.parametrize(
    ("values", "message"), [({"family": "svm"}, "no parameter C"), ({"family": "knn"}, "not an option of family")]
)
def test_a_manifest_that_differs_from_the_space_is_named(trial, values, message):
    trial(values)
    with pytest.raises(ValueError, match=message):
        params(NESTED)
