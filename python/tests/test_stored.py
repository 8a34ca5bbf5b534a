"""A state folder of an earlier release opens whole. The fixtures are never edited; a new format adds a folder."""

import importlib
import re
import shutil
import sys
from pathlib import Path

import pytest
from scipy import stats

import parzen
from parzen._record.first_fingerprint import first_fingerprint
from parzen._record.record import stored_spaces

FIXTURE = Path(__file__).parent / "fixtures/tune-de9bae0"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def stored(folder, monkeypatch):
    shutil.copytree(FIXTURE / "state", folder / ".parzen")
    monkeypatch.syspath_prepend(FIXTURE)
    module = importlib.import_module("call")
    # The fingerprint covers bytecode, and the fixture is from Python 3.11.
    if sys.version_info[:2] != (3, 11):
        journal = folder / ".parzen/stored/journal.jsonl"
        variable = r'(?<="PARZEN_OBJECTIVE","value":")\w+'
        journal.write_text(re.sub(variable, first_fingerprint(module.objective), journal.read_text()))
    return module


def test_a_job_with_no_record_goes_on_and_can_then_be_edited(stored, capsys, folder, monkeypatch):
    (folder / "sub").mkdir()
    monkeypatch.chdir(folder / "sub")
    result = stored.call(stored.space(), max_trials=7)
    assert "did not record epochs, net, x" in capsys.readouterr().err
    assert [trial.result["kept"] for trial in result.trials] == [[(2, 3)]] * 7
    edited = {**stored.space(), "net": [stored.Net(32), stored.Net(128)], "x": stats.beta(5, 2), "epochs": 9}
    with pytest.warns(UserWarning, match="epochs=1 and epochs=9"):
        result = stored.call(edited, max_trials=9)
    assert [stored.objective(trial.params)["loss"] for trial in result.trials] == [t.value for t in result.trials]
    assert len(result.trials) == 9


def test_its_nameless_options_cannot_move_before_it_has_a_record(stored):
    with pytest.raises(ValueError, match=r"space\['net'\]: the earlier trials know it only by places"):
        stored.call({**stored.space(), "net": [stored.Net(32), stored.Net(64), stored.Net(128)]}, max_trials=7)


def test_results_are_read_from_the_one_file_of_a_compacted_job():
    result = parzen.load("stored", state_dir=FIXTURE.with_name("tune-compacted") / "state")
    assert [trial.result for trial in result.trials] == [{"loss": n, "kept": (n, b"\xff")} for n in range(3)]
    assert [trial.log for trial in result.trials] == ["", "hello\n", ""]


def test_a_job_on_a_cluster_with_no_record_gives_its_literals_back():
    description = '{"keys": {"a_b": "a b"}, "options": {"a_b": ["(1, 2)", null]}, "constants": {"fixed": "None"}}'
    space = [{"name": "a_b", "type": "choice", "values": [[1, 2], "dict"]}, {"name": "rate", "type": "float"}]
    job = {"metadata": {"annotations": {"parzen.dev/python-space": description}}, "spec": {"space": space}}
    stored, _ = stored_spaces(job, Path("objects"))
    assert repr(stored.decode({"a_b": [1, 2], "rate": 1})) == "{'a b': (1, 2), 'rate': 1.0, 'fixed': None}"
    assert stored.decode({"a_b": "dict"})["a b"] == "dict"
