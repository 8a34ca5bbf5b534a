import json

SOURCE = """
    import json

    import mlflow
    from sklearn.datasets import make_classification
    from sklearn.model_selection import RandomizedSearchCV
    from sklearn.naive_bayes import GaussianNB

    from parzen.sklearn import ParzenSearchCV

    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    mlflow.sklearn.autolog(log_models=False, silent=True)
    x, y = make_classification(60, random_state=0)
    found = []
    for kind, n_jobs in [(RandomizedSearchCV, None), (ParzenSearchCV, None), (ParzenSearchCV, 2)]:
        mlflow.set_experiment(f"{kind.__name__}-{n_jobs}")
        space = {"var_smoothing": [0.001, 0.1, 10]}
        kind(GaussianNB(), space, n_iter=3, cv=2, n_jobs=n_jobs, scoring="neg_log_loss").fit(x, y)
        runs = mlflow.search_runs(output_format="list")
        tops = {run.info.run_id: run.data for run in runs if "mlflow.parentRunId" not in run.data.tags}
        children = [run.data for run in runs if run.data.tags.get("mlflow.parentRunId") in tops]
        found.append({
            "tops": [
                [top.params["best_var_smoothing"], round(top.metrics["best_cv_score"], 6)] for top in tops.values()
            ],
            "children": sorted(
                [each.params["var_smoothing"], round(each.metrics["mean_test_score"], 6)] for each in children
            ),
        })
    every = mlflow.search_runs(search_all_experiments=True, output_format="list")
    print(json.dumps([len(every), *found]))
"""


def test_autologging_makes_one_run_with_a_child_for_each_candidate(script, monkeypatch):
    """In a process of its own, since autologging patches scikit-learn."""
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    out, err = script(SOURCE).communicate()
    assert out, err
    count, theirs, *ours = json.loads(out.splitlines()[-1])
    assert ours == [theirs, theirs]
    assert (count, len(theirs["tops"]), len(theirs["children"])) == (12, 1, 3)
