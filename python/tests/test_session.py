"""The one way in which Python speaks to the engine."""

import re
import threading
from contextlib import closing
from pathlib import Path

import pytest

import parzen
from parzen._run import errors
from parzen._run.session import Session

X = {"x": parzen.Float(0, 1)}
ROOT = Path(__file__).parents[2]


def test_each_of_many_open_requests_gets_its_own_reply(folder):
    parzen.tune(len, X, max_trials=1, name="job")
    where = {"stateDir": str(folder / ".parzen")}
    with closing(Session()) as session:
        report = session.start("report", {"name": "job", "where": where})
        missing = session.start("delete", {"name": "other", "where": where})
        finds = [session.start("find", {"name": name, "where": where}) for name in ("job", "a", "b")]
        assert [Path(each.reply.result()["folder"]).name for each in finds] == ["job", "a", "b"]
        assert "<html" in report.reply.result()
        with pytest.raises(RuntimeError, match='no job "other"'):
            missing.reply.result()


def test_an_engine_that_ends_fails_every_open_request():
    session = Session()
    session._process.kill()
    for request in [session.start("find", {"name": "job"}) for _ in range(3)]:
        with pytest.raises(RuntimeError, match="killed by SIGKILL"):
            request.reply.result()
    session.close()


def test_a_result_s_request_leaves_the_job_free_and_no_thread_behind(until):
    result = parzen.tune(lambda p: p["x"], X, max_trials=1, name="job")
    result.add({"x": 0.25})
    until(lambda: not any(thread.name == "parzen-engine" for thread in threading.enumerate()))
    assert parzen.tune(lambda p: p["x"], X, max_trials=1, name="job").trials[-1].value == 0.25


def test_python_has_words_for_each_code_of_the_engine():
    folders = [ROOT / "operator/api", ROOT / "client", ROOT / "python/bridge"]
    sources = [path for each in folders for path in each.rglob("*.ts") if not path.name.endswith(".test.ts")]
    codes = {code for path in sources for code in re.findall(r"\bcode: '([A-Z][a-z]\w+)'", path.read_text())}
    assert codes == {*errors.WORDS, "BrokenSetup", "WrongType", "UnknownField", "Invalid"}


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"validation": {"train_ratio": 2}}, "validation: train_ratio must be above 0 and below 1, got 2"),
        (
            {"validation": {"folds": 2, "train_ratio": 0.5}},
            "validation: set either folds or train_ratio, and not both; repeats goes with either, or alone",
        ),
        ({"algorithm": "grid"}, "algorithm: grid needs low and high on every number, and a step on every float, got x"),
        (
            {"algorithm_options": {"population_size": 8}},
            "algorithm_options: population_size applies only to cmaes: remove it, or change the algorithm",
        ),
        ({"refit": "yes"}, 'refit: must be True or False, got "yes"'),
    ],
)
def test_a_refused_argument_is_named_as_python_spells_it(arguments, text):
    with pytest.raises((ValueError, TypeError)) as caught:
        parzen.tune(len, X, max_trials=1, **arguments)
    assert str(caught.value) == text
