import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hyperopt import STATUS_FAIL, STATUS_OK
from sklearn.svm import SVC

from parzen_trial import TrialStopped, params, report, run


@pytest.fixture
def result_of(trial):
    def result_of(value):
        file = trial()
        run(lambda _: value)
        assert file.stat().st_size <= 4096
        return json.loads(file.read_bytes())

    return result_of


def test_the_objective_receives_the_parameters(trial):
    file = trial({"depth": 3, "rate": 0.5})
    run(lambda p: p["depth"] * p["rate"])
    assert file.read_text() == "1.5"


def test_a_masked_value_is_nan(result_of):
    assert math.isnan(result_of(np.ma.masked))
    assert math.isnan(result_of({"loss": np.ma.array([2.0], mask=[True])})["loss"])
    assert result_of(np.ma.array([2.0])) == 2


def test_an_objective_can_prune_its_own_trial(trial):
    def objective(_):
        raise TrialStopped

    file = trial()
    run(objective)
    assert json.loads(file.read_text()) == {"status": "pruned"}


@pytest.mark.parametrize("metrics", [{}, {"loss": 0.5}])
def test_a_returned_status_can_prune_the_trial(result_of, metrics):
    assert result_of({"status": "pruned", **metrics}) == {"status": "pruned"}


def test_outside_a_trial_params_says_what_to_set(trial, monkeypatch):
    trial()
    monkeypatch.delenv("TRIAL_PARAMS")
    with pytest.raises(RuntimeError, match="TRIAL_PARAMS is not set"):
        params()


def test_with_no_result_file_the_result_is_printed(trial, capsys):
    trial(result="")
    run(lambda _: {"loss": 0.5})
    assert capsys.readouterr().out == '{"loss": 0.5}\n'


@pytest.mark.parametrize(
    "two",
    [2, 2.0, np.float16(2), np.float32(2), np.longdouble(2), np.int64(2), np.array(2.0), np.array([2]), Decimal(2)],
)
def test_any_kind_of_number_counts(result_of, two):
    assert result_of(two) == 2
    assert result_of({"loss": two, "status": STATUS_OK, "other": two}) == {"loss": 2, "other": 2}


def test_a_loss_given_as_text_counts_as_it_does_in_hyperopt(result_of):
    assert result_of({"loss": "0.25", "status": STATUS_OK, "version": "3"}) == {"loss": 0.25}


def test_nan_is_passed_on_for_parzen_to_judge(result_of):
    assert math.isnan(result_of({"loss": np.nan})["loss"])


def test_models_and_attachments_are_left_out_and_named(result_of, capsys):
    extras = {"model": SVC(), "attachments": {"blob": b"x" * 10**6}, "history": np.zeros(10**5), "huge": 10**400}
    assert result_of({**extras, "loss": 0.1, "status": STATUS_OK, "seconds": 3}) == {"loss": 0.1, "seconds": 3}
    assert "Left out: model, attachments, history, huge" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["m", "損失", "\x01", "\ud800"])
def test_too_many_metrics_keep_the_loss_and_the_first(result_of, name):
    result = result_of({**{f"{name}{i}": i / 7 for i in range(2000)}, "loss": 0.1})
    assert result["loss"] == 0.1
    assert len(result) > 100
    assert list(result.values())[1:100] == [i / 7 for i in range(99)]


def test_a_reported_failure_keeps_its_reason(result_of):
    assert result_of({"status": STATUS_FAIL, "loss": 1, "model": SVC()}) == {"status": "fail"}
    assert result_of({"status": STATUS_FAIL, "exception": OSError("full")}) == {"status": "fail", "error": "full"}


@pytest.mark.parametrize("text", ["x", "\x00", "🐧"])
def test_an_error_is_reported_within_the_limit_and_raised(trial, text):
    def objective(_):
        raise MemoryError(text * 10**5)

    file = trial()
    with pytest.raises(MemoryError):
        run(objective)
    assert file.stat().st_size <= 4096
    assert json.loads(file.read_bytes())["error"].startswith(f"MemoryError: {text}")


@pytest.mark.parametrize("value", [(0.1, 0.2), "0.1", np.zeros(2)])
def test_other_results_are_refused(result_of, value):
    with pytest.raises(TypeError, match="one number or a dict"):
        result_of(value)


def test_none_leaves_the_result_to_the_log(trial):
    file = trial()
    run(lambda _: None)
    assert not file.exists()


def test_report_prints_json_lines(capsys):
    report(np.int64(3), loss=np.float32(0.5), epoch=1)
    lines = capsys.readouterr().out.strip().splitlines()
    assert [json.loads(line) for line in lines if line] == [{"step": 3, "loss": 0.5}, {"step": 3, "epoch": 1}]


def test_report_names_what_is_no_number():
    with pytest.raises(ValueError, match="the step must be a number from 0, got -1"):
        report(-1, loss=1)
    with pytest.raises(TypeError, match="loss must be one number"):
        report(1, loss=[1, 2])
