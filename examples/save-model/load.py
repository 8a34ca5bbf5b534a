"""Loads the model that the refit saved, and classifies one wine of each cultivar."""

import joblib
from sklearn.datasets import load_wine

model = joblib.load("model/wine.joblib")
x, y = load_wine(return_X_y=True)
rows = [0, 100, 177]
print(f"C={model[-1].C} gamma={model[-1].gamma}, trained on {model[0].n_samples_seen_:.0f} wines")
print(f"predicted {model.predict(x[rows])}, actual {y[rows]}")
