"""Scores a wine classifier on one fold. As the refit, trains it on every row and saves it."""

from pathlib import Path
from typing import Any

import joblib
from sklearn.datasets import load_wine
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from parzen_trial import run, split


def objective(params: dict[str, Any]) -> dict[str, float] | None:
    x, y = load_wine(return_X_y=True)
    train, validation = split(len(y), stratify=y)
    model = make_pipeline(StandardScaler(), SVC(**params)).fit(x[train], y[train])
    if validation:
        return {"accuracy": model.score(x[validation], y[validation])}
    Path("model").mkdir(exist_ok=True)
    joblib.dump(model, "model/wine.joblib")
    return None


if __name__ == "__main__":
    run(objective)
