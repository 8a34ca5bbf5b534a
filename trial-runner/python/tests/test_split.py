from collections import Counter

import numpy as np
import pytest
from sklearn.datasets import load_wine

from parzen_trial import split

WINES = load_wine().target


@pytest.mark.parametrize("stratify", [None, WINES])
@pytest.mark.parametrize("folds", [2, 3, 20])
def test_folds_hold_out_each_row_once_and_evenly(trial, folds, stratify):
    held = []
    for fold in range(folds):
        trial(fold=fold, folds=folds, split_seed=5)
        train, validation = split(178, stratify)
        assert sorted(train + validation) == list(range(178))
        assert abs(len(validation) - 178 / folds) < 1
        if stratify is not None:
            assert np.all(abs(np.bincount(WINES[validation]) - np.bincount(WINES) / folds) < 1)
        held += validation
    assert sorted(held) == list(range(178))


@pytest.mark.parametrize(("count", "ratio", "expected"), [(100, 0.8, 80), (10, 0.7, 7), (5, 0.99, 4), (5, 0.01, 1)])
def test_a_ratio_leaves_neither_side_empty(trial, count, ratio, expected):
    trial(train_ratio=ratio)
    train, validation = split(count)
    assert len(train) == expected
    assert sorted(train + validation) == list(range(count))


def test_a_stratified_ratio_keeps_the_share_of_each_class(trial):
    trial(train_ratio=0.8, split_seed=1)
    labels = ["common", "common", "common", "other"] * 100 + ["rare"] * 5
    assert Counter(labels[row] for row in split(405, labels)[1]) == {"common": 60, "other": 20, "rare": 1}


def test_the_rows_depend_on_the_job_and_not_on_the_trial(trial):
    def rows(**variables):
        trial(train_ratio=0.5, **variables)
        return split(100)

    assert rows(split_seed=1, seed=1, number=0) == rows(split_seed=1, seed=2, number=1)
    assert rows(split_seed=1) != rows(split_seed=11)


def test_every_row_is_as_likely_to_be_held_out(trial):
    held = Counter()
    for seed in range(1000):
        trial(train_ratio=0.8, split_seed=seed)
        held.update(split(10)[1])
    assert all(150 < held[row] < 250 for row in range(10))


def test_the_refit_trains_on_everything(trial):
    trial(refit=1)
    assert split(3) == ([0, 1, 2], [])


def test_by_hand_it_gives_the_first_of_five_folds(trial):
    trial(fold=0, folds=5)
    first = split(10)
    trial()
    assert split(10) == first


def test_bad_input_is_named(trial):
    trial(number=0)
    with pytest.raises(RuntimeError, match=r"spec\.validation"):
        split(10)
    trial(fold=0, folds=5)
    with pytest.raises(ValueError, match="at least 5 rows, got 4"):
        split(4)
    for labels in [[0, 1], np.eye(6)]:
        with pytest.raises(ValueError, match="one label for each of the 6 rows"):
            split(6, labels)


def test_node_gives_the_same_rows(trial, node):
    rng = np.random.default_rng(0)
    cases, expected = [], []
    for case in range(200):
        count = 50_000 if case < 2 else int(rng.integers(5, 300))
        how = {"fold": case % 5, "folds": 5} if case % 2 else {"train_ratio": int(rng.integers(1, 20)) / 20}
        how["split_seed"] = int(rng.integers(2**31))
        labels = [
            None,
            rng.integers(12, size=count),
            rng.choice(["b", "Z", "é"], count),
            rng.choice([1, np.nan], count),
        ]
        stratify = labels[case // 2 % 4]
        trial(**how)
        expected.append(list(split(count, stratify)))
        cases.append([how, count, None if stratify is None else stratify.tolist()])
    code = """
        import { split } from './trial-runner/node/index.ts';
        console.log(JSON.stringify(input.map(([how, count, labels]) => {
          process.env = Object.fromEntries(Object.entries(how).map(([k, v]) => [`TRIAL_${k.toUpperCase()}`, `${v}`]));
          return split(count, labels ?? undefined);
        })));
    """
    assert node(code, cases) == expected
