"""What an objective receives from Parzen's random search, against what it receives from Hyperopt's."""

from collections import Counter

import numpy as np
import pytest
from hyperopt import hp
from hyperopt.pyll import scope, stochastic
from scipy.stats import chi2_contingency, chisquare, ks_2samp

from parzen_trial import from_hyperopt, params

DRAWS = 2000
P_VALUE = 0.001
NUMBERS = {
    "uniform": hp.uniform("x", -2, 5),
    "loguniform": hp.loguniform("x", -10, 0),
    "normal": hp.normal("x", 3, 2),
    "lognormal": hp.lognormal("x", -1, 0.7),
    "quniform": hp.quniform("x", 0.25, 2.25, 0.5),
    "qnormal": hp.qnormal("x", 1, 3, 2),
    "qloguniform, listed": hp.qloguniform("x", -1, 3, 2),
    "qloguniform, whole": scope.int(hp.qloguniform("x", 3, 7, 1)),
    "qloguniform, rounded in the trial": hp.qloguniform("x", -2, 9, 8),
    "qlognormal, listed": hp.qlognormal("x", 0, 0.5, 0.5),
    "qlognormal, whole": hp.qlognormal("x", 5, 0.5, 1),
    "qlognormal, rounded in the trial": hp.qlognormal("x", 0, 2, 1),
    "randint": hp.randint("x", 3, 7),
    "arithmetic": 1 - 10 ** hp.uniform("x", -3, -1),
}
NESTED = hp.pchoice(
    "family",
    [
        (0.2, {"type": "bayes"}),
        (0.5, {"type": "svm", "kernel": hp.choice("kernel", ["linear", ("poly", 2 + hp.randint("degree", 2))])}),
        (0.3, {"type": "net", "layers": hp.choice("layers", [[8], [8], [16, 8]])}),
    ],
)
ENDS = hp.uniformint("x", 1, 4)


@pytest.fixture
def both(node, trial):
    def draw(space):
        code = """
            import { Study } from './operator/search/index.ts';
            const study = new Study({ space: input.space, algorithm: 'random', seed: 1, maxTrials: input.count });
            console.log(JSON.stringify(Array.from({ length: input.count }, () => study.ask().params)));
        """
        # Parzen never repeats a point, and a continuous parameter beside the others lets those repeat.
        free = {"name": "free", "type": "float", "min": 0, "max": 1}
        ours = []
        for values in node(code, {"space": [*from_hyperopt(space), free], "count": DRAWS}):
            trial(values)
            ours.append(params(space))
        rng = np.random.default_rng(1)
        return ours, [stochastic.sample(space, rng) for _ in range(DRAWS)]

    return draw


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_match(both, name):
    ours, theirs = both(NUMBERS[name])
    assert ks_2samp(ours, theirs, method="asymp").pvalue > P_VALUE
    assert {isinstance(x, int) for x in ours} == {isinstance(x, int) for x in theirs}


def test_nested_choices_match(both):
    ours, theirs = (Counter(map(repr, draws)) for draws in both(NESTED))
    assert set(ours) == set(theirs)
    assert chi2_contingency([[ours[point], theirs[point]] for point in ours]).pvalue > P_VALUE


def test_the_ends_of_a_stepped_range_get_a_whole_share_where_hyperopt_gives_them_half(both):
    ours, theirs = (np.bincount(draws)[1:] for draws in both(ENDS))
    assert chisquare(ours).pvalue > P_VALUE
    assert chisquare(theirs, np.array([1, 2, 2, 1]) * DRAWS / 6).pvalue > P_VALUE
