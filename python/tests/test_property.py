"""Over seeded spaces, edits, interrupts and kinds of objective: `objective(trial.params) == trial.value`.

PARZEN_SEEDS=200 searches further.
"""

import functools
import os
import random
import signal
import threading
import time
import zlib

import pytest
from scipy import stats

import parzen
from parzen import Choice, Float, Int

KEYS = ["a", "a b", "a_b", "学習率", "深さ値", "größe"]
REFUSALS = ("cannot be removed or renamed", "cannot be told apart", "can only take the place")


class Net:
    def __init__(self, width):
        self.width = width


def returning(number):
    return lambda: number


def described(value):
    """A text that differs for any two values which an objective could tell apart."""
    if isinstance(value, Net) or (callable(value) and not isinstance(value, type)):
        return f"Net({value.width})" if isinstance(value, Net) else f"returning({value()})"
    if isinstance(value, dict):
        return repr(sorted((key, described(each)) for key, each in value.items()))
    return f"{type(value).__name__}{[*map(described, value)]}" if isinstance(value, (list, tuple)) else repr(value)


def score(params):
    return zlib.crc32(described(params).encode())


def draw_option(rng):
    n = rng.randrange(3)
    return rng.choice(
        [n, float(n), bool(n), str(n), None, (n, 2), [n, 2], {"k": [n]}, Net(n), returning(n), dict, "dict"]
    )


def draw_entry(rng, family):
    """The entries of one family can take each other's place in a job."""
    if family == "distribution":
        return rng.choice([stats.beta, stats.gamma, stats.poisson])(rng.randint(1, 3), 2)
    if family == "constant":
        return rng.choice([1, 1.0, 100, "text", None, Net(rng.randrange(3)), returning(rng.randrange(3))])
    options = list({described(each): each for each in (draw_option(rng) for _ in range(rng.randint(1, 4)))}.values())
    return rng.choice([options, options, Choice(options), Int(0, rng.randint(0, 2)), Float(0, 2, step=1), Float(0, 1)])


def edited(rng, families, space):
    """Replaces, adds, reorders and drops entries. A constant may become a parameter."""
    space = dict(space)
    for key in rng.sample(KEYS, 3):
        if key not in space or (families[key] == "constant" and rng.random() < 0.3):
            families[key] = rng.choice(["constant", "distribution", "values", "values"])
        space[key] = draw_entry(rng, families[key])
        if families[key] == "constant" and rng.random() < 0.2:
            del space[key]
    return dict(rng.sample(list(space.items()), len(space)))


def interrupts(caller, marker):
    """While the marker exists, the trial with an odd number interrupts its caller and waits to be stopped."""
    if os.path.exists(marker) and parzen.current_trial().number % 2 and not parzen.current_trial().is_refit:
        os.remove(marker)
        os.kill(caller, signal.SIGINT)
        for step in range(6000):
            parzen.report(step, loss=0)
            time.sleep(0.01)


def plain(interrupt, params):
    interrupt()
    return score(params)


def noisy(interrupt, params):
    print("epoch 1 train loss: -1")
    interrupt()
    if score(params) % 5:
        return {"loss": score(params), "model": Net(1)}


def destructive(interrupt, params):
    interrupt()
    loss = score(params)
    for value in params.values():
        if isinstance(value, (list, dict)):
            value.clear()
        elif isinstance(value, Net):
            value.width += 1
    params.clear()
    return loss


def only_reports(interrupt, params):
    interrupt()
    parzen.report(10_000, loss=score(params))
    print("loss: -1")


def only_prints(params):
    print(f"loss: {score(params)}")


class OnThreads:
    def __init__(self, interrupt):
        self.interrupt, self.lock = interrupt, threading.Lock()

    def __call__(self, params):
        return plain(self.interrupt, params)


KINDS = [
    *(functools.partial(functools.partial, kind) for kind in (plain, noisy, destructive, only_reports)),
    lambda _interrupt: only_prints,
    OnThreads,
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PARZEN_SEEDS", len(KINDS)))))
def test_every_result_is_that_of_its_parameters(seed, folder):
    rng = random.Random(seed)
    marker = folder / "interrupt"
    objective = KINDS[seed % len(KINDS)](functools.partial(interrupts, os.getpid(), str(marker)))
    families = {"x": "values"}
    space = edited(rng, families, {"x": Float(0, 1)})
    checked = 0
    for call in range(1, 5):
        if rng.random() < 0.4:
            marker.touch()
        arguments = {"max_trials": 4 * call, "refit": rng.random() < 0.3, "parallelism": rng.randint(1, 2)}
        try:
            result = parzen.tune(
                objective, space, name="job", seed=seed, algorithm="random", progress=False, **arguments
            )
        except ValueError as error:
            assert any(text in str(error) for text in REFUSALS), error
            continue
        finally:
            marker.unlink(missing_ok=True)
            space = edited(rng, families, space)
        for trial in (each for each in [*result.trials, result.refit] if each and each.state == "Succeeded"):
            # A refit may return nothing.
            assert trial.value == score(trial.params) or (trial.value is None and trial._run.trial == "refit"), call
            checked += 1
    assert checked >= 4
