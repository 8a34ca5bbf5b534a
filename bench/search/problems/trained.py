"""Models that are really trained at every trial, with spaces as public notebooks write them.

The numbers of trees and epochs are a half to a fifth of the notebooks', as the data is smaller too.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from space import Params, Space, choice, integer, real

from problems.tables import Array, Rows, Table, table

Predict = Callable[[Array], Array]
Fit = Callable[[Params, Table, int], Predict]
"""Trains on the table's training rows, with a seed."""

PATIENCE = 20
FOLDS = 5


@dataclass(frozen=True)
class Score:
    loss: float
    held_out: float
    seconds: float
    """The processor's time for training and validating."""


@dataclass(frozen=True)
class TrainedProblem:
    name: str
    """The family and the data set, such as "lightgbm/churn"."""
    space: Space
    fit: Fit

    def fold(self, index: int) -> Table:
        """The table with one of `FOLDS` parts of its training rows as the validation rows."""
        data = self.table
        is_held = np.arange(len(data.train.y)) % FOLDS == index
        return replace(data, train=data.train[~is_held], validation=data.train[is_held])

    def shuffled(self, seed: int) -> Table:
        """Like `fold`, with the rows drawn by a seed, as by an objective that calls `train_test_split` itself."""
        data = self.table
        is_held = np.random.default_rng(seed).permutation(len(data.train.y)) % FOLDS == 0
        return replace(data, train=data.train[~is_held], validation=data.train[is_held])

    @property
    def table(self) -> Table:
        return table(self.name.split("/")[1])

    def score(self, params: Params, seed: int = 0, data: Table | None = None) -> Score:
        data = data or self.table
        warnings.simplefilter("ignore")
        began = time.process_time()
        predict = self.fit(params, data, seed)
        loss = data.loss(data.validation, predict(data.validation.x))
        seconds = time.process_time() - began
        return Score(loss, data.loss(data.held_out, predict(data.held_out.x)), seconds)


def lightgbm_settings(params: Params, data: Table, seed: int) -> dict[str, Any]:
    task = {0: {"objective": "l2"}, 2: {"objective": "binary"}}.get(data.classes)
    general = {
        "verbosity": -1,
        "num_threads": 1,
        "seed": seed,
        "max_bin": 63,
        "bagging_freq": 1,
        "force_col_wise": True,
    }
    return {**general, **(task or {"objective": "multiclass", "num_class": data.classes}), **params}


def lightgbm(stops_early: bool = False, **constants: Any) -> Fit:
    def fit(params: Params, data: Table, seed: int) -> Predict:
        import lightgbm as lgb

        train = lgb.Dataset(data.train.x, data.train.y)
        watched = [train.create_valid(data.validation.x, data.validation.y)] if stops_early else []
        callbacks = [lgb.early_stopping(PATIENCE, verbose=False)] if stops_early else []
        settings = lightgbm_settings(constants | params, data, seed)
        model = lgb.train(settings, train, valid_sets=watched, callbacks=callbacks)
        return lambda x: model.predict(x, num_threads=1)

    return fit


def xgboost(stops_early: bool = False, **constants: Any) -> Fit:
    def fit(params: Params, data: Table, seed: int) -> Predict:
        from xgboost import XGBClassifier, XGBRegressor

        general = {
            "n_jobs": 1,
            "random_state": seed,
            "max_bin": 64,
            "early_stopping_rounds": PATIENCE * stops_early or None,
        }
        model = (XGBClassifier if data.classes else XGBRegressor)(**general, **constants, **params)
        watched = [(data.validation.x, data.validation.y)] if stops_early else None
        return _predictor(model.fit(data.train.x, data.train.y, eval_set=watched, verbose=False), data)

    return fit


def _predictor(model: Any, data: Table) -> Predict:
    predict: Predict = model.predict_proba if data.classes else model.predict
    return predict


def _fitted(model: Any, rows: Rows, data: Table) -> Predict:
    return _predictor(model.fit(rows.x, rows.y), data)


def forest(kind: str) -> Fit:
    def fit(params: Params, data: Table, seed: int) -> Predict:
        from sklearn import ensemble

        model = getattr(ensemble, kind + ("Classifier" if data.classes else "Regressor"))
        return _fitted(model(random_state=seed, **params), data.train, data)

    return fit


def network_model(params: Params, data: Table, seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    settings = {"layers": 1, "max_iter": 12, **params}
    sizes = (settings.pop("units"),) * settings.pop("layers")
    return (MLPClassifier if data.classes else MLPRegressor)(hidden_layer_sizes=sizes, random_state=seed, **settings)


def network(params: Params, data: Table, seed: int) -> Predict:
    try:
        return _fitted(network_model(params, data, seed), data.train, data)
    except ValueError as error:
        if "non-finite" not in str(error):
            raise
        # The weights have overflowed, so the model answers with a constant that is far off.
        return lambda x: x[:, : data.classes] * 0 if data.classes else x[:, 0] * 0 + 10


def kernel_machine(params: Params, data: Table, seed: int) -> Predict:
    from sklearn.svm import SVR

    return _fitted(SVR(max_iter=50_000, **params), data.train, data)


def _penalty(name: str) -> Any:
    return real(name, 1e-8, 10, log=True)


LIGHTGBM_TREES = [
    integer("n_estimators", 20, 400),
    real("learning_rate", 0.005, 0.3, log=True),
    integer("num_leaves", 8, 256),
    integer("max_depth", 3, 12),
    integer("min_child_samples", 5, 100),
    real("subsample", 0.5, 1),
    real("colsample_bytree", 0.5, 1),
    _penalty("reg_alpha"),
    _penalty("reg_lambda"),
]
LIGHTGBM_LEAVES = [
    _penalty("lambda_l1"),
    _penalty("lambda_l2"),
    integer("num_leaves", 2, 256),
    real("feature_fraction", 0.4, 1),
    real("bagging_fraction", 0.4, 1),
    integer("bagging_freq", 1, 7),
    integer("min_child_samples", 5, 100),
]
LIGHTGBM_WIDE = [
    real("learning_rate", 0.01, 0.3),
    integer("num_leaves", 20, 3000),
    integer("max_depth", 3, 12),
    integer("min_data_in_leaf", 5, 200),
    real("lambda_l1", 0, 20),
    real("lambda_l2", 0, 100),
    real("min_gain_to_split", 0, 2),
    real("bagging_fraction", 0.2, 0.95),
    real("feature_fraction", 0.2, 0.95),
]
XGBOOST_TREES = [
    integer("n_estimators", 20, 300),
    integer("max_depth", 3, 10),
    real("learning_rate", 0.01, 0.3, log=True),
    real("subsample", 0.5, 1),
    real("colsample_bytree", 0.5, 1),
    integer("min_child_weight", 1, 10),
    real("gamma", 0, 5),
    _penalty("reg_alpha"),
    _penalty("reg_lambda"),
]
XGBOOST_LOGS = [
    integer("n_estimators", 10, 400, log=True),
    real("learning_rate", 0.001, 1, log=True),
    integer("max_depth", 1, 9),
    real("min_child_weight", 0.1, 50, log=True),
    real("subsample", 0.2, 1),
    real("colsample_bytree", 0.2, 1),
    real("gamma", 1e-8, 1, log=True),
    real("reg_lambda", 1e-3, 100, log=True),
    choice("grow_policy", ["depthwise", "lossguide"]),
]
XGBOOST_STOPPED = [
    real("learning_rate", 0.02, 0.3, log=True),
    integer("max_depth", 2, 12),
    integer("min_child_weight", 1, 30),
    real("subsample", 0.4, 1),
    real("colsample_bytree", 0.3, 1),
    real("reg_alpha", 1e-3, 10, log=True),
    real("reg_lambda", 1e-3, 10, log=True),
]
FOREST = [
    integer("n_estimators", 10, 80),
    integer("max_depth", 2, 32),
    integer("min_samples_split", 2, 20),
    integer("min_samples_leaf", 1, 10),
    choice("max_features", ["sqrt", "log2", None]),
    choice("bootstrap", [True, False]),
]
FOREST_SHARES = [
    integer("n_estimators", 5, 100, log=True),
    integer("max_depth", 2, 32, log=True),
    integer("min_samples_leaf", 1, 30, log=True),
    real("max_features", 0.05, 1),
    real("min_impurity_decrease", 1e-8, 1e-2, log=True),
]
NETWORK = [
    integer("layers", 1, 3),
    integer("units", 16, 128, log=True),
    choice("activation", ["relu", "tanh", "logistic"]),
    real("learning_rate_init", 1e-4, 0.1, log=True),
    real("alpha", 1e-6, 1, log=True),
    choice("batch_size", [32, 64, 128, 256]),
]
NETWORK_EPOCHS = [
    integer("max_iter", 3, 30),
    integer("layers", 1, 2),
    integer("units", 8, 96),
    choice("solver", ["adam", "sgd"]),
    real("momentum", 0.5, 0.99, when={"solver": ["sgd"]}),
    real("learning_rate_init", 1e-5, 0.1, log=True),
    real("alpha", 1e-5, 1, log=True),
    integer("batch_size", 32, 256, log=True),
]
KERNEL_MACHINE = [
    real("C", 0.01, 1000, log=True),
    real("gamma", 1e-4, 10, log=True),
    real("epsilon", 1e-3, 1, log=True),
]

TRAINED = [
    TrainedProblem("lightgbm/churn", LIGHTGBM_TREES, lightgbm()),
    TrainedProblem("lightgbm/diamonds", LIGHTGBM_TREES, lightgbm()),
    TrainedProblem("lightgbm/email", LIGHTGBM_LEAVES, lightgbm()),
    TrainedProblem("lightgbm/hotels", LIGHTGBM_WIDE, lightgbm(stops_early=True, n_estimators=400)),
    TrainedProblem("xgboost/credit", XGBOOST_TREES, xgboost()),
    TrainedProblem("xgboost/computers", XGBOOST_LOGS, xgboost()),
    TrainedProblem("xgboost/concrete", XGBOOST_STOPPED, xgboost(stops_early=True, n_estimators=300)),
    TrainedProblem("forest/concrete", FOREST, forest("RandomForest")),
    TrainedProblem("forest/deliveries", FOREST_SHARES, forest("ExtraTrees")),
    TrainedProblem("network/digits", NETWORK, network),
    TrainedProblem("network/diamonds", NETWORK_EPOCHS, network),
    TrainedProblem("kernel/concrete", KERNEL_MACHINE, kernel_machine),
]

# These played no part in choosing the defaults.
UNSEEN = [
    TrainedProblem("lightgbm/ames", LIGHTGBM_TREES, lightgbm()),
    TrainedProblem("lightgbm/deliveries", LIGHTGBM_LEAVES, lightgbm()),
    TrainedProblem("xgboost/hotels", XGBOOST_TREES, xgboost()),
    TrainedProblem("xgboost/telco", XGBOOST_LOGS, xgboost()),
    TrainedProblem("forest/queue", FOREST, forest("ExtraTrees")),
    TrainedProblem("forest/cells", FOREST_SHARES, forest("RandomForest")),
    TrainedProblem("network/concrete", NETWORK, network),
    TrainedProblem("network/cells", NETWORK_EPOCHS, network),
]
