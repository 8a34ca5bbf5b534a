import pickle
import random

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import parzen
from parzen._space.distributions import from_distribution, from_long_sequence, is_distribution, is_long_sequence


class Own:
    def __init__(self, draw):
        self.draw = draw

    def rvs(self, random_state=None):
        return self.draw(random_state)


class TakesNoSeed:
    def rvs(self):
        return random.random()


class OnlyDraws(stats.rv_continuous):
    def _rvs(self, size=None, random_state=None):
        return random_state.uniform(size=size)


def seeds_the_global_generator(seed):
    np.random.seed(seed)
    return np.random.rand()


def cycling():
    values = [1, 2]  # From Python 3.14, itertools.cycle cannot be pickled.

    def draw(_):
        values.reverse()
        return values[0]

    return Own(draw)


SEEDED = {
    "takes a number": lambda: Own(lambda seed: random.Random(seed).random()),
    "takes a generator": lambda: Own(lambda generator: [generator.uniform()]),
    "seeds the global generator": lambda: Own(seeds_the_global_generator),
    "uses the global generator": lambda: Own(lambda _: [np.random.rand()]),
    "is rarely different": lambda: Own(lambda _: np.random.default_rng().random() < 0.01),
    "cycles": cycling,
    "takes no seed": TakesNoSeed,
    "has no density": lambda: OnlyDraws()(),
    "is multivariate": lambda: stats.dirichlet([1, 2, 3]),
    "has arrays for arguments": lambda: stats.uniform([0, 5], [1, 1]),
    "is a newer kind with arrays": lambda: stats.Normal(mu=[0, 5], sigma=1),
}


@pytest.mark.parametrize("kind", SEEDED)
def test_a_seed_gives_the_same_value_every_time_and_in_a_pickled_copy(kind):
    given = SEEDED[kind]()
    found = from_distribution(given)
    assert (found.suffix, found.searched, found.from_value) == (".seed", parzen.Int(0, 2**31 - 1), None)
    assert found.distribution is given
    seeds = range(5, 2**31, 2**31 // (1500 if "rarely" in kind else 40) | 1)
    values = [repr(found.to_value(seed)) for seed in seeds]
    assert len(set(values)) > 1
    for each in (found, pickle.loads(cloudpickle.dumps(found))):
        assert [repr(each.to_value(seed)) for seed in reversed(seeds)] == values[::-1]


def test_the_seeds_of_released_jobs_keep_their_values_and_leave_the_global_generator_alone():
    for given in (Own(seeds_the_global_generator), stats.norm, stats.multivariate_normal([0, 1])):
        expected = given.rvs(random_state=123456)
        np.random.seed(0)
        assert np.all(from_distribution(given).to_value(123456) == expected)
        assert np.random.rand() == np.random.RandomState(0).rand()


def test_a_kept_draw_is_not_changed_by_the_trial_that_got_it():
    found = from_distribution(Own(lambda _: [np.random.rand()]))
    found.to_value(7).append(10)
    assert len(found.to_value(7)) == 1


def test_an_rvs_that_always_raises_is_refused_with_its_error():
    with pytest.raises(ValueError, match="its rvs raised ZeroDivisionError"):
        from_distribution(Own(lambda _: 1 / 0))


@pytest.mark.parametrize(
    ("given", "median"),
    [
        (stats.beta(2, 2), 0.5),
        (stats.poisson(3), 3),
        (stats.rv_discrete(values=([0.1, 0.5, 0.9], [0.3, 0.4, 0.3]))(), 0.5),
        (stats.Binomial(n=10, p=0.5), 5),
        (stats.make_distribution(stats.beta)(a=2, b=2), 0.5),
        (stats.truncate(stats.Normal(mu=5, sigma=1), 3, 7), 5.0),
    ],
)
def test_other_kinds_are_searched_by_their_quantile(given, median):
    assert is_distribution(given)
    found = pickle.loads(cloudpickle.dumps(from_distribution(given)))
    assert (found.suffix, found.searched) == (".quantile", parzen.Float(1e-6, 1 - 1e-6))
    assert (found.to_value(0.5), type(found.to_value(0.5))) == (pytest.approx(median), type(median))
    assert found.to_value(found.from_value(median)) == pytest.approx(median)


def test_newer_kinds_have_the_counterparts_of_the_older_ones():
    assert from_distribution(stats.Uniform(a=1, b=3)) == from_distribution(stats.uniform(1, 2))
    assert from_distribution(stats.Normal(mu=1, sigma=2)) == from_distribution(stats.norm(1, 2))
    for invalid in (stats.Normal(mu=1, sigma=-2), stats.norm(1, -2)):
        with pytest.raises(ValueError, match="invalid"):
            from_distribution(invalid)


def test_workers_get_the_values_that_are_shown():
    space = {"own": TakesNoSeed(), "a": stats.uniform(0.8, 0), "b": stats.norm(2, 0), "c": stats.randint(3, 4)}
    result = parzen.tune(lambda params: sum(params.values()), space, max_trials=4, parallelism=2)
    assert [trial.value for trial in result.trials] == [sum(trial.params.values()) for trial in result.trials]
    assert {(trial.params["a"], trial.params["b"], trial.params["c"]) for trial in result.trials} == {(0.8, 2, 3)}


def test_a_long_sequence_is_searched_as_a_range_or_by_index():
    assert [is_long_sequence(each) for each in (np.arange(4096), np.arange(4097), "a" * 5000)] == [False, True, False]
    assert from_long_sequence(np.arange(20000, 0, -2)) == parzen.Int(2, 20000, step=2)
    floats = np.logspace(-5, 5, 10000)
    found = from_long_sequence(floats[::-1])
    assert (found.searched, found.to_value(17), found.from_value(floats[17])) == (parzen.Int(0, 9999), floats[17], 17)
    found = from_long_sequence(parzen.Choice([[n] for n in range(5000)], when={"a": [1]}))
    found.to_value(3).append(10)
    assert (found.to_value(3), found.searched.when) == ([3], {"a": [1]})
    with pytest.raises(ValueError, match="not among the 5,000 values"):
        found.from_value("other")
