"""An objective behaves in a worker as it does when it is called by hand, or a message says why not."""

import ast
import os
import subprocess
import sys
import textwrap
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn

import parzen


def grid(objective, count=1, **arguments):
    return parzen.tune(objective, {"n": parzen.Int(0, count - 1)}, algorithm="grid", progress=False, **arguments)


@pytest.fixture
def run(script, folder):
    """Runs a script that defines `objective`, then tunes it. Returns the values, and what the script warned of."""

    def run(source, after="", arguments="", **modules):
        for name, text in modules.items():
            (folder / f"{name}.py").write_text(textwrap.dedent(text))
        call = f"parzen.tune(objective, {{'n': [0, 1]}}, algorithm='grid', progress=False, {arguments})"
        ending = f"\nimport parzen\nresult = {call}\n{textwrap.dedent(after)}\nprint([t.value for t in result.trials])"
        process = script(textwrap.dedent(source) + ending)
        printed, errors = process.communicate()
        assert process.returncode == 0, errors
        return ast.literal_eval(printed), errors

    return run


def test_a_worker_imports_the_file_that_the_caller_did(folder):
    (folder / "v2").mkdir()
    (folder / "v2/model.py").write_text("def score(): return 1")
    (folder / "model.py").write_text("def score(): return 1001")
    (folder / "random.py").write_text("raise SystemExit('the current folder is not on the path of this script')")
    (folder / "v2/tune.py").write_text(
        "import parzen\nprint(parzen.tune(lambda p: __import__('model').score(), {'n': [0]}, max_trials=1).best.value)"
    )
    assert subprocess.check_output([sys.executable, "v2/tune.py"], text=True) == "1.0\n"


def test_a_nested_function_brings_what_it_reads_and_its_module_is_not_imported(run):
    maker = """
        import os
        assert "TRIAL_WORKER" not in os.environ, "this module needs what only the caller has"
        BASE = 1

        def make():
            return lambda params: BASE + params["n"]
    """
    assert run("import maker; maker.BASE = 10; objective = maker.make()", maker=maker)[0] == [10, 11]


def test_a_script_in_a_package_can_import_its_neighbours(folder):
    (folder / "project").mkdir()
    (folder / "project/model.py").write_text("ONE = 1")
    (folder / "project/tune.py").write_text(
        "import parzen\ndef objective(params):\n    from .model import ONE\n    return ONE\n"
        "print(parzen.tune(objective, {'n': [0]}, max_trials=1).best.value)"
    )
    assert subprocess.check_output([sys.executable, "-m", "project.tune"], text=True) == "1.0\n"


def test_a_module_that_is_on_no_path_or_is_edited_during_the_job_stays_the_same(run, folder):
    (folder / "elsewhere").mkdir()
    (folder / "elsewhere/model.py").write_text("def score(): return 1")
    source = """
        import pathlib, sys
        sys.path.insert(0, "elsewhere")
        import model
        del sys.path[0]

        def objective(params):
            pathlib.Path("elsewhere/model.py").write_text("def score(): return 1001")
            return model.score()
    """
    assert run(source, arguments="trial={'reuse': False}") == ([1, 1], "")


CONFIG = """
    import dataclasses, os
    EPOCHS = 1
    TWICE = 2 * EPOCHS
    OPTIONS = {"depth": 1}
    DATA = None
    PID = os.getpid()

    @dataclasses.dataclass
    class Settings:
        rate: int = 1

    class Defaults:
        width = 1

    settings = Settings()

    def load(data):
        global DATA
        DATA = data

    def bonus():
        return 0

    def score():
        return EPOCHS + TWICE + OPTIONS["depth"] + settings.rate + Defaults.width + len(DATA or ()) + bonus()
"""


def test_what_the_user_has_set_in_an_own_module_reaches_the_workers(run):
    source = """
        import config
        config.EPOCHS = 50
        config.OPTIONS["depth"] = 100
        config.settings.rate = 1000
        config.Defaults.width = 10_000
        config.load([0] * 100_000)
        config.bonus = lambda: 1_000_000
        config.EXTRA = 10_000_000
        from config import score

        def objective(params):
            import config
            return score() + config.EXTRA
    """
    assert run(source, "assert objective({}) == result.best.value", config=CONFIG) == ([11_111_152] * 2, "")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("config.PID = 0", "config.PID has another value in the workers"),
        ("import os, threading; config.load([threading.Lock()])", "do not get your config.DATA"),
        ("open('config.py', 'w').write('def score(): return 7')", "run importlib.reload(config)"),
    ],
)
def test_one_warning_names_what_a_worker_cannot_have_as_the_caller_does(run, change, warning):
    used = "config.PID" if "PID" in change else "0"
    source = f"import config\n{change}\nobjective = lambda params: config.score() + {used}"
    _, errors = run(source, arguments="parallelism=2", config=CONFIG)
    assert (errors.count("Warning"), warning in errors) == (1, True)


def test_the_scripts_own_classes_can_be_pickled_by_name_and_stay_the_callers(run):
    source = """
        import pickle
        SCALE = 2

        class Model:
            class Layer:
                pass

            def __init__(self, n):
                self.n, self.layer = n, Model.Layer()

            def scaled(self):
                return SCALE * self.n

        def objective(params):
            model = Model(params["n"])
            with open(f"{model.n}.pickle", "wb") as file:
                pickle.dump([model, objective], file)
            return {"loss": model.scaled(), "model": model}
    """
    after = """
        models = [pickle.load(open("1.pickle", "rb"))[0], result.trials[1].result["model"]]
        SCALE = 7
        assert [(type(model), model.scaled()) for model in models] == [(Model, 7)] * 2
    """
    assert run(source, after) == ([0, 2], "")


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_cached_helpers_and_pools_of_the_scripts_functions_work(run, method):
    source = f"""
        import concurrent.futures, functools, multiprocessing, parzen

        @functools.lru_cache(maxsize=None)
        def fibonacci(n):
            return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

        class Answer:
            def __init__(self, value):
                self.value = value

        def prepare(value):
            global _offset
            _offset = value

        def work(n):
            return Answer(fibonacci(n) + _offset + parzen.current_trial().number)

        def objective(params):
            context = multiprocessing.get_context({method!r})
            with context.Pool(1, prepare, [100]) as pool:
                (first,) = pool.map(work, [50])
            with concurrent.futures.ProcessPoolExecutor(1, context, prepare, [1000]) as pool:
                return first.value + pool.submit(work, 1).result().value
    """
    assert run(source) == ([12_586_269_025 + 1101, 12_586_269_025 + 1103], "")


def test_a_name_that_is_looked_up_by_its_text_is_there_or_explained(run):
    source = """
        def small(): return 1
        def large1(): return 2
        WEIGHT = 10
        objective = lambda p: globals()["large" + str(1)]() if p["n"] else globals().get("WEIGHT", 0) + eval("small()")
    """
    assert run(source, "assert 'a line with just `large1`' in result.trials[1].error")[0] == [11, None]


def test_what_is_logged_goes_where_the_caller_has_sent_it(run):
    source = """
        import logging
        handlers = [logging.StreamHandler(), logging.FileHandler("run.log")]
        logging.basicConfig(level=logging.INFO, format="> {message}", style="{", handlers=handlers)
        objective = lambda params: logging.getLogger("train").info("n=%d", params["n"]) or 0
    """
    after = "assert (result.trials[1].log, open('run.log').read()) == ('> n=1\\n', '> n=0\\n> n=1\\n')"
    assert run(source, after) == ([0, 0], "")


def test_an_entry_of_sys_modules_that_only_claims_to_be_a_module_does_no_harm(monkeypatch):
    class Pretender:
        __slots__ = ()
        __class__ = type(sys)

    monkeypatch.setitem(sys.modules, "pretender", Pretender())
    assert grid(len).best.value == 1


@pytest.mark.parametrize("objective", ["functools.partial(note, notes=[])", "Best()", "lambda params: best(params)"])
def test_a_change_of_what_an_objective_holds_gives_a_warning_too(run, objective):
    source = f"""
        import functools
        def note(params, notes): return notes.append(1) or 0
        class Best:
            value = None
            def __call__(self, params):
                self.value = 0
                return 0
        best = Best()
        objective = {objective}
    """
    assert "but in a worker's own copy" in run(source)[1]


def test_the_scripts_arguments_and_file_are_the_callers(run):
    source = """
        import sys
        sys.argv.append("7")
        objective = lambda params: int(sys.argv[1]) + __file__.endswith("script.py")
    """
    assert run(source) == ([8, 8], "")


@pytest.mark.parametrize("statement", ["losses.append(1)", "notes['a'].append(1)", "global best; best = 1"])
def test_one_warning_says_that_a_change_of_the_notebooks_variable_is_not_seen(run, statement):
    source = f"losses, notes, best = [], {{'a': []}}, None\ndef objective(params):\n    {statement}\n    return 0"
    _, errors = run(source, arguments="parallelism=2")
    name = statement.removeprefix("global ").partition("[")[0].partition(".")[0].partition(";")[0]
    assert errors.count("Warning") == 1
    assert f"changes {name}, but in a worker's own copy" in errors and "Return what you need" in errors


def test_joblibs_processes_belong_to_the_trial_that_uses_them():
    def in_child():
        trial = parzen.current_trial()
        parzen.report(1, loss=trial.number)
        return trial

    def objective(params):
        trials = joblib.Parallel(n_jobs=2)(joblib.delayed(in_child)() for _ in "ab")
        return {"loss": params["n"], "is_own": trials == [parzen.current_trial()] * 2}

    result = grid(objective, 3)
    assert [(t.metrics["is_own"], t.curve) for t in result.trials] == [(1, [(1, n)]) for n in range(3)]


@pytest.mark.parametrize("ending", [sys.exit, lambda code: 1 / 0, int])
def test_a_forked_child_ends_only_itself(ending):
    def objective(params):
        if (pid := os.fork()) == 0:
            return ending(3)
        return 10 + os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    expected = {sys.exit: 13, int: 10}.get(ending, 11)
    assert [(trial.value, trial.result) for trial in grid(objective, 2).trials] == [(expected, expected)] * 2


@pytest.mark.parametrize("on_threads", [False, True])
def test_a_model_that_cannot_be_pickled_gives_a_warning_and_later_an_error(on_threads):
    lock = threading.Lock() if on_threads else None

    def objective(params):
        return (lock or threading.Lock()) if parzen.current_trial().is_refit else 0

    with pytest.warns(UserWarning, match=r"returned a lock .* that cannot be pickled") as caught:
        first = grid(objective, refit=True, name="job")
    assert len(caught) == 1
    if on_threads:
        assert first.refit.result is lock
    with pytest.warns(UserWarning), pytest.raises(RuntimeError, match=r"the lock that the objective returned.*Save it"):
        _ = grid(objective, refit=True, name="job").refit.result


@pytest.mark.parametrize(
    "view_of",
    [
        lambda array: array[:, :-1],
        lambda array: array.astype("datetime64[s]"),
        lambda array: pd.DataFrame(array[::2], copy=False),
    ],
)
def test_a_view_of_a_large_array_is_mapped_like_the_array(view_of):
    view = view_of(np.arange(1_000_000).reshape(-1, 10))

    def objective(params):
        array = np.asarray(view)
        with open("/proc/self/maps") as maps:
            ranges = [[int(end, 16) for end in line.split()[0].split("-")] for line in maps if "/arrays" in line]
        is_mapped = any(start <= array.ctypes.data < end for start, end in ranges)
        return {"loss": array.astype("i8")[-1, -1], "is_mapped": is_mapped}

    assert grid(objective).best.metrics == {"loss": np.asarray(view).astype("i8")[-1, -1], "is_mapped": 1}


@pytest.mark.parametrize("on_threads", [False, True])
def test_the_callers_settings_of_scikit_learn_apply(on_threads):
    lock = threading.Lock() if on_threads else None
    with sklearn.config_context(working_memory=77):
        assert grid(lambda p: (lock, sklearn.get_config()["working_memory"])[1]).best.value == 77
