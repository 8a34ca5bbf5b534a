"""What Optuna's samplers and pruners become, and pruning through Optuna's own calls."""

import optuna
import pytest
from optuna import pruners, samplers
from test_optuna import BOTH, job_of, square, states

import parzen.optuna

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def worsening(trial):
    """Each trial is worse than all before it."""
    trial.suggest_float("x", 0, 1)
    for step in range(10):
        trial.report(trial.number * 10 + 1 / (step + 1), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return trial.number * 10 + 0.1


@pytest.mark.parametrize(
    ("sampler", "pruner", "expected"),
    [
        (
            lambda: samplers.TPESampler(seed=7, n_startup_trials=3),
            pruners.MedianPruner(n_warmup_steps=4),
            {"algorithm": "auto", "seed": 7, "algorithmOptions": {"startupTrials": 3}, "pruning": ("median", 4, 3)},
        ),
        (
            lambda: samplers.CmaEsSampler(seed=8, popsize=6),
            pruners.HyperbandPruner(min_resource=2, reduction_factor=5),
            {"algorithm": "cmaes", "seed": 8, "algorithmOptions": {"populationSize": 6}, "pruning": ("asha", 2, 5)},
        ),
        (
            lambda: samplers.QMCSampler(seed=9),
            pruners.SuccessiveHalvingPruner(min_early_stopping_rate=1),
            {"algorithm": "sobol", "seed": 9, "pruning": ("asha", 4, 4)},
        ),
        (lambda: samplers.RandomSampler(), pruners.NopPruner(), {"algorithm": "random", "seed": None, "pruning": None}),
    ],
)
def test_a_sampler_and_a_pruner_pick_the_nearest_algorithm_and_rule(sampler, pruner, expected):
    study = parzen.optuna.create_study(sampler=sampler(), pruner=pruner)
    study.optimize(square, n_trials=3)
    spec = job_of(study)["spec"]
    rule = spec.get("pruning") and tuple(spec["pruning"][key] for key in ("algorithm", "minStep", "reductionFactor"))
    assert {**{key: spec.get(key) for key in expected}, "pruning": rule} == expected


def test_what_has_no_counterpart_is_refused_at_once():
    class OwnSampler(samplers.TPESampler):
        pass

    class OwnPruner(pruners.MedianPruner):
        pass

    for arguments, words in [
        ({"sampler": OwnSampler()}, "sampler: OwnSampler is not one of Optuna's own.*optuna.create_study"),
        ({"sampler": samplers.BruteForceSampler()}, "List the points in a GridSampler"),
        ({"sampler": "tpe"}, "sampler must be a sampler"),
        ({"pruner": pruners.PatientPruner(OwnPruner(), 1)}, "pruner: OwnPruner is not one.*ParzenSampler"),
        ({"directions": ["minimize"] * 5}, "directions: Parzen searches for at most 4"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            parzen.optuna.create_study(**arguments)


def test_a_grid_runs_in_optunas_order_and_ends_by_itself():
    def run(create):
        study = create(sampler=samplers.GridSampler({"x": [-1, 0.5, 3], "y": ["a", None]}, seed=2))
        for n_trials in (2, None):
            study.optimize(
                lambda trial: square(trial) + len(str(trial.suggest_categorical("y", ["a", None]))), n_trials
            )
        return study

    study = run(parzen.optuna.create_study)
    assert [trial.params for trial in study.trials] == [trial.params for trial in run(optuna.create_study).trials]
    assert [each["params"] for each in job_of(study)["status"]["trials"]] == [trial.params for trial in study.trials]
    with pytest.warns(UserWarning, match="every point of its grid"):
        study.optimize(square, n_trials=1)


@BOTH
def test_fixed_values_hold_from_the_trial_after_a_callback_sets_them(create):
    def fix(study, trial):
        if trial.number == 1:
            study.sampler = samplers.PartialFixedSampler({"x": 1}, study.sampler)

    study = create()
    study.optimize(square, n_trials=4, callbacks=[fix])
    assert [trial.params["x"] == 1 for trial in study.trials] == [False, False, True, True]


@BOTH
def test_the_median_rule_keeps_its_warm_up(create):
    study = create(pruner=pruners.MedianPruner(n_startup_trials=6, n_warmup_steps=3))
    study.optimize(worsening, n_trials=7)
    study.optimize(worsening, n_trials=2)
    assert states(study) == ["COMPLETE"] * 6 + ["PRUNED"] * 3
    assert [(trial.last_step, trial.value) for trial in study.trials[6:]] == [(3, 60.25), (3, 70.25), (3, 80.25)]
    assert all(list(trial.params) == ["x"] for trial in study.trials)


@BOTH
def test_patience_delays_the_rule_that_it_wraps(create):
    def objective(trial):
        for step in range(10):
            trial.report(trial.number * 100 + step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return trial.number

    study = create(pruner=pruners.PatientPruner(pruners.MedianPruner(), patience=4))
    study.optimize(objective, n_trials=6)
    assert (states(study), study.trials[5].last_step) == (["COMPLETE"] * 5 + ["PRUNED"], 5)


def test_a_report_alone_never_stops_a_trial():
    def objective(trial):
        for step in range(5):
            trial.report(trial.number * 10, step)
        trial.set_user_attr("advised", trial.should_prune())
        return trial.number

    study = parzen.optuna.create_study()
    study.optimize(objective, n_trials=7)
    assert states(study) == ["COMPLETE"] * 7
    assert [trial.user_attrs["advised"] for trial in study.trials] == [False] * 5 + [True] * 2


@BOTH
def test_pruners_that_need_no_other_trial_run_as_they_are(create):
    study = create(pruner=pruners.ThresholdPruner(upper=15, n_warmup_steps=2))
    study.optimize(worsening, n_trials=3)
    assert (states(study), study.trials[2].last_step) == (["COMPLETE", "COMPLETE", "PRUNED"], 2)
    study = create(pruner=pruners.PatientPruner(None, patience=2), direction="maximize")
    study.optimize(worsening, n_trials=1)
    assert (states(study), study.trials[0].last_step) == (["PRUNED"], 3)


def test_wilcoxons_pruner_is_said_to_prune_nothing():
    study = parzen.optuna.create_study(pruner=pruners.WilcoxonPruner())
    with pytest.warns(UserWarning, match="no trial is pruned"):
        study.optimize(worsening, n_trials=7)
    assert states(study) == ["COMPLETE"] * 7


@BOTH
def test_the_median_rule_looks_only_once_in_each_interval(create):
    def objective(trial):
        for step in range(10):
            trial.report(trial.number * (step > 1) * 100, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return trial.number

    study = create(pruner=pruners.MedianPruner(n_warmup_steps=1, interval_steps=4))
    study.optimize(lambda trial: [trial.report(-step, step) for step in range(10)] and -9, n_trials=5)
    study.optimize(objective, n_trials=1)
    assert (states(study)[5], study.trials[5].last_step % 4) == ("PRUNED", 1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (lambda: {"sampler": samplers.CmaEsSampler(x0={"x": 1})}, r"x0: call study.enqueue_trial"),
        (lambda: {"sampler": samplers.CmaEsSampler(source_trials=[optuna.create_trial(value=1)])}, "study.add_trials"),
        (lambda: {"pruner": pruners.PercentilePruner(25)}, "not by the pruner's percentile 25"),
    ],
)
def test_a_setting_that_would_change_the_search_is_said_to_be_unused(arguments, words):
    with pytest.warns(UserWarning, match=words):
        parzen.optuna.create_study(**arguments()).optimize(square, n_trials=1)
