"""Trials' folders, and what goes to a cluster. test/cluster/python has the tests that need one."""

import importlib.metadata
import json

import numpy as np
import pytest
from scipy import stats

import parzen
from parzen._cluster.upload import pinned, write_upload
from parzen._record.record import Record, stored_spaces
from parzen._space.dict_space import DictSpace
from parzen._worker.reports import Aim
from parzen._worker.task import Task


def test_a_local_trial_has_a_folder_to_download():
    def objective(params):
        (parzen.current_trial().folder / "model").write_text(str(params["x"]))
        return params["x"]

    best = parzen.tune(objective, {"x": [1, 2]}, max_trials=2).best
    assert (best.download("out") / "model").read_text() == "1"


def test_an_upload_has_local_modules_and_names_installed_ones(folder, monkeypatch):
    (folder / "features.py").write_text("def f(x):\n    from scaling import table\n    return x")
    (folder / "scaling").mkdir()
    (folder / "scaling/table.csv").write_text("1")
    (folder / "scaling/huge.bin").write_bytes(bytes(2**21))
    (folder / "unused.py").write_text("")
    monkeypatch.syspath_prepend(folder)
    features, data = importlib.import_module("features"), np.zeros(3)
    (folder / "up").mkdir()
    write_upload(
        Task(lambda p: features.f(data), DictSpace({"x": [1]}), ["loss"], [], Aim("loss"), set()),
        [],
        True,
        folder / "up",
    )
    brought = {path.name for path in (folder / "up/modules").iterdir()}
    assert brought == {"cloudpickle", "parzen", "parzen_trial", "test_files.py", "features.py", "scaling"}
    assert [path.name for path in (folder / "up/modules/scaling").iterdir()] == ["table.csv"]
    assert not (folder / "up/modules/parzen/_engine").exists()
    assert json.loads((folder / "up/settings.json").read_text())["needed"] == {"numpy": ["numpy", np.__version__]}


def test_only_a_package_with_no_version_gets_the_callers():
    version = importlib.metadata.version("scikit-learn")
    given = ["scikit_learn[docs]", "numpy<2", "not-installed"]
    assert [pinned(each) for each in given] == [f"scikit_learn[docs]=={version}", "numpy<2", "not-installed"]


def test_a_stored_space_gives_literals_back_and_other_values_by_name(folder):
    space = DictSpace({"a b": [(1, 2), dict], "rate": parzen.Float(0, 1), "fixed": None, "x": stats.beta(2, 2)})
    annotations = Record(len, space, is_named=False).annotations()
    stored, _ = stored_spaces({"metadata": {"annotations": annotations}, "spec": {"space": space.parameters}}, folder)
    assert stored.decode({"x.quantile": 0.5})["x"] == pytest.approx(0.5)
    assert repr(stored.decode({"a_b": [1, 2], "rate": 1})) == "{'a b': (1, 2), 'rate': 1.0, 'fixed': None}"
    assert stored.decode({"a_b": "dict"})["a b"] == "dict"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"packages": "numpy"}, "packages must be a list"),
        ({"packages": ["--index-url=x"]}, "no requirement"),
        ({"workspace": {"class": "nfs"}}, "no key 'class'"),
        ({"namespace": "../x"}, "namespace may hold"),
    ],
)
def test_bad_settings_are_refused_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        parzen.Cluster(**arguments)


def test_the_record_of_the_longest_choice_fits_into_an_annotation(folder):
    space = DictSpace({"shape": [(width, depth) for width in range(64) for depth in range(64)]})
    annotations = Record(len, space, is_named=False).annotations()
    stored, _ = stored_spaces({"metadata": {"annotations": annotations}, "spec": {"space": space.parameters}}, folder)
    assert (len(json.dumps(annotations)) < 64_000, stored.decode({"shape": [63, 7]})) == (True, {"shape": (63, 7)})
