"""Trains a classifier of the family that the trial drew on the breast cancer data, and scores it on held-out rows."""

from typing import Any

from lightgbm import LGBMClassifier
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBClassifier

from parzen_trial import run, split


def classifier(family: str, **params: Any) -> Any:
    """`params` holds only what is active for this family. One thread each, since trials run side by side."""
    if family == "logistic":
        return make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000, **params))
    if family == "forest":
        return RandomForestClassifier(random_state=0, **params)
    if family == "xgboost":
        return XGBClassifier(n_jobs=1, random_state=0, **params)
    return LGBMClassifier(n_jobs=1, random_state=0, verbose=-1, **params)


def objective(params: dict[str, Any]) -> dict[str, float]:
    x, y = load_breast_cancer(return_X_y=True)
    train, validation = split(len(y), stratify=y)
    model = classifier(**params).fit(x[train], y[train])
    return {
        "loss": log_loss(y[validation], model.predict_proba(x[validation])),
        "accuracy": accuracy_score(y[validation], model.predict(x[validation])),
    }


if __name__ == "__main__":
    run(objective)
