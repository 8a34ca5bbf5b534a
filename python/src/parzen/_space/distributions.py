"""Distributions and very long sequences as parameters."""

import contextlib
import copy
import copyreg
import math
import numbers
import random
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import cloudpickle

from parzen._space.labels import index_of, plain
from parzen._space.parameters import Choice, Float, Int

TAIL = 1e-6
"""The share of a distribution that is left out at each end, where its quantile may be infinite."""
MOST_CHOICES = 4096
"""The engine's limit on the values of one choice."""
PROBED_SEEDS = 100
KEPT_DRAWS = 4096
SEED = Int(0, 2**31 - 1)

SeedForm = Literal["number", "generator", "none"]
"""What an `rvs` takes as `random_state`: an int, a `numpy.random.RandomState`, or no such argument."""

_global_generators = threading.RLock()


@dataclass(frozen=True)
class Transformed:
    """A parameter whose value is worked out from a number that is searched in its place.

    The same number gives the same value every time, also in a copy that was pickled to another process.
    """

    searched: Float | Int
    suffix: str
    """What the manifest adds to the parameter's name."""
    distribution: Any
    """The user's own object."""

    def to_value(self, number: Any) -> Any:
        raise NotImplementedError

    @property
    def from_value(self) -> Callable[[Any], Any] | None:
        """The inverse of `to_value`, if there is one."""
        return None


@dataclass(frozen=True)
class _ByQuantile(Transformed):
    is_whole: bool

    def to_value(self, number: Any) -> Any:
        inverse = self.distribution.ppf if hasattr(self.distribution, "ppf") else self.distribution.icdf
        return int(inverse(number)) if self.is_whole else float(inverse(number))

    @property
    def from_value(self) -> Callable[[Any], Any]:
        return lambda value: min(max(float(self.distribution.cdf(value)), TAIL), 1 - TAIL)


@dataclass(frozen=True)
class _BySeed(Transformed):
    """A distribution whose draw follows from the seed alone."""

    form: SeedForm

    def to_value(self, number: Any) -> Any:
        with _global_generators_restored():
            return _draw(self.distribution, self.form, number)


@dataclass(frozen=True)
class _ByKeptDraw(Transformed):
    """A distribution that cannot repeat a draw. The seed picks one of the draws that the caller made beforehand."""

    draws: tuple[Any, ...] = field(repr=False)

    def to_value(self, number: Any) -> Any:
        return copy.deepcopy(self.draws[int(number) % len(self.draws)])


@dataclass(frozen=True)
class _ByIndex(Transformed):
    values: tuple[Any, ...] = field(repr=False)

    def to_value(self, number: Any) -> Any:
        value = self.values[int(number)]
        return copy.deepcopy(value) if type(value) in (list, dict, set) else value

    @property
    def from_value(self) -> Callable[[Any], Any]:
        return self._index_of

    def _index_of(self, value: Any) -> int:
        index = index_of(self.values, value)
        if index is None:
            raise ValueError(f"{value!r:.80} is not among the {len(self.values):,} values")
        return index


def is_distribution(given: Any) -> bool:
    """Whether `from_distribution` takes it: anything with `rvs`, or a newer kind such as `scipy.stats.Normal()`."""
    return hasattr(given, "rvs") or _is_newer_kind(given)


def from_distribution(frozen: Any) -> Float | Int | Transformed:
    """A distribution as a parameter.

    One that no `Float` or `Int` can express is searched by its quantile, or by its seed if it has no quantiles.
    """
    if not hasattr(frozen, "rvs"):
        return _from_newer_kind(frozen)
    return (_from_frozen(frozen) if _is_frozen_number(frozen) else None) or _by_seed(frozen)


def is_long_sequence(given: Any) -> bool:
    """Whether this list, array or `Choice` has more values than the engine allows in one choice."""
    values = given.values if isinstance(given, Choice) else given
    return (isinstance(values, (list, tuple)) or getattr(values, "ndim", 0) == 1) and len(values) > MOST_CHOICES


def from_long_sequence(given: Any) -> Int | Transformed:
    """Evenly spaced whole numbers become an `Int`. Other values are searched by index, in order if they are numbers."""
    choice = given if isinstance(given, Choice) else Choice(given)
    if choice.weights is not None:
        raise ValueError(f"a Choice with weights can have at most {MOST_CHOICES:,} values: leave out the weights")
    values = tuple(choice.values)
    searched = Int(0, len(values) - 1, when=choice.when, backfill=choice.backfill)
    if all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values):
        values = tuple(sorted(values))
        if step := _whole_step(values):
            return replace(searched, low=int(values[0]), high=int(values[-1]), step=step)
    return _ByIndex(searched, ".index", given, values)


def _whole_step(ordered: Sequence[Any]) -> int | None:
    """The distance between these numbers, if they are whole, evenly spaced, and exact in JSON."""
    if not all(isinstance(value, numbers.Integral) and abs(int(value)) < 2**53 for value in ordered):
        return None
    steps = {int(ordered[index]) - int(ordered[index - 1]) for index in range(1, len(ordered))}
    return steps.pop() if len(steps) == 1 else None


def mend_copies_of_normal() -> None:
    """Makes a pickled or copied `scipy.stats.Normal(mu=5)` keep its arguments, also inside another distribution.

    Its `__new__` returns a standard normal when it is given no arguments, and that is how copies are made.
    """
    if normal := getattr(sys.modules.get("scipy.stats"), "Normal", None):
        copyreg.pickle(normal, lambda each: (object.__new__, (type(each),), vars(each)))


def _is_scipys(thing: Any) -> bool:
    return str(getattr(thing, "__module__", "")).startswith("scipy.")


def _is_newer_kind(given: Any) -> bool:
    return hasattr(given, "icdf") and hasattr(given, "sample") and any(map(_is_scipys, type(given).__mro__))


def _from_newer_kind(given: Any) -> Float | Int | Transformed:
    mend_copies_of_normal()
    median = given.icdf(0.5)
    if getattr(median, "ndim", 0):
        return _by_seed(given)
    kind = type(given).__name__
    if math.isnan(median):
        raise ValueError(f"SciPy finds the arguments of this {kind} invalid")
    if kind == "Uniform":
        return Float(*map(float, given.support()))
    if kind in ("Normal", "StandardNormal"):
        return Float(mean=float(given.mean()), stddev=float(given.standard_deviation()))
    is_whole = any(base.__name__ == "DiscreteDistribution" for base in type(given).__mro__)
    return _ByQuantile(Float(TAIL, 1 - TAIL), ".quantile", given, is_whole)


def _is_frozen_number(frozen: Any) -> bool:
    """Whether this is a frozen SciPy distribution of one number, whose `rvs` the user has not replaced."""
    dist: Any = getattr(frozen, "dist", None)
    if not (hasattr(dist, "name") and hasattr(frozen, "support") and hasattr(dist, "rvs")):
        return False
    return _is_scipys(frozen.rvs) and _is_scipys(dist.rvs) and not getattr(frozen.support()[0], "ndim", 0)


def _from_frozen(frozen: Any) -> Float | Int | Transformed | None:
    """A frozen SciPy distribution as a parameter. None if it has no quantiles, as a user's own subclass may not."""
    kind = frozen.dist.name if _is_scipys(type(frozen.dist)) else None
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    if given["scale"] == 0:
        return Float(float(given["loc"]), float(given["loc"]))
    low, high = map(float, frozen.support())
    if math.isnan(low):
        raise ValueError(f"SciPy finds the arguments of this {frozen.dist.name} invalid")
    if kind == "uniform" or (kind in ("loguniform", "reciprocal") and given["loc"] == 0):
        return Float(low, high, log=kind != "uniform")
    if kind == "randint":
        return Int(low, high)
    if kind in ("norm", "truncnorm"):
        bounds = [bound if math.isfinite(bound) else None for bound in (low, high)]
        return Float(bounds[0], bounds[1], mean=given["loc"], stddev=given["scale"])
    if kind == "lognorm" and given["loc"] == 0:
        return Float(log=True, mean=given["scale"], stddev=given["s"])
    try:
        if not math.isfinite(frozen.ppf(0.5)):
            return None
    except Exception:  # With no density, SciPy's generic quantile fails in one of several ways.
        return None
    # A discrete distribution that lists its values, as `xk`, may list fractions.
    listed = getattr(frozen.dist, "xk", None)
    is_whole = hasattr(frozen.dist, "pmf") and (listed is None or not any((listed + given["loc"]) % 1))
    return _ByQuantile(Float(TAIL, 1 - TAIL), ".quantile", frozen, is_whole)


def _by_seed(distribution: Any) -> Transformed:
    """A parameter that is searched by its seed. If the seed does not decide the draw, all the draws are made now."""
    with _global_generators_restored():
        form = _seed_form(distribution)
        if form != "none" and _follows_seed(distribution, form):
            return _BySeed(SEED, ".seed", distribution, form)
    draws = tuple(_draw(distribution, form, seed) for seed in range(KEPT_DRAWS))
    return _ByKeptDraw(SEED, ".seed", distribution, draws)


def _follows_seed(distribution: Any, form: SeedForm) -> bool:
    """Whether the seed decides the draw. It draws twice with each of many seeds, the second time in another order."""
    seeds = range(PROBED_SEEDS)
    first = {seed: _snapshot(_draw(distribution, form, seed)) for seed in seeds}
    shuffled = random.Random(0).sample(seeds, len(seeds))
    second = {seed: _snapshot(_draw(distribution, form, seed)) for seed in shuffled}
    # Draws that are all alike prove nothing, since an rvs that ignores its seed may give another value only rarely.
    return first == second and len(set(first.values())) > 1


def _seed_form(distribution: Any) -> SeedForm:
    forms: tuple[SeedForm, ...] = ("number", "generator", "none")
    errors = []
    for form in forms:
        try:
            _draw(distribution, form, 1)
        except Exception as error:  # The user's rvs may refuse a form with any exception.
            errors.append(error)
        else:
            return form
    cause = errors[2] if "random_state" in str(errors[1]) and isinstance(errors[1], TypeError) else errors[1]
    raise ValueError(f"its rvs raised {type(cause).__name__}: {cause}") from cause


def _draw(distribution: Any, form: SeedForm, seed: int) -> Any:
    if not hasattr(distribution, "rvs"):
        return plain(distribution.sample(rng=seed))
    if form == "none":
        return distribution.rvs()
    if form == "number":
        return distribution.rvs(random_state=seed)
    import numpy

    return distribution.rvs(random_state=numpy.random.RandomState(seed))


def _snapshot(value: Any) -> bytes:
    """A value as bytes that can be compared, which works for arrays and for objects with no `__eq__` too."""
    try:
        return bytes(cloudpickle.dumps(value.tolist() if hasattr(value, "tolist") else value))
    except Exception:  # Each library raises its own kind of error for what it cannot pickle.
        return repr(value).encode(errors="replace")


@contextlib.contextmanager
def _global_generators_restored() -> Iterator[None]:
    """Undoes the work of an `rvs` that seeds Python's or NumPy's global generator, which the user's code shares."""
    numpy = sys.modules.get("numpy")
    with _global_generators:
        python_state = random.getstate()
        numpy_state = numpy.random.get_state(legacy=False) if numpy else None
        try:
            yield
        finally:
            random.setstate(python_state)
            if numpy:
                numpy.random.set_state(numpy_state)
