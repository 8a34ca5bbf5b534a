"""Hyperparameter tuning for Python functions. Start with `tune`."""

from typing import TYPE_CHECKING, Any

from parzen._cluster.settings import Cluster
from parzen._in_trial import TrialInfo, current_trial, report
from parzen._results.job_list import JobList, JobSummary
from parzen._results.result import Result, TuningError
from parzen._results.trial import Trial
from parzen._space.parameters import Choice, Float, Int
from parzen._stored import jobs, load
from parzen._study import Study
from parzen._tune import attach, tune
from parzen_trial import TrialStopped, split

if TYPE_CHECKING:
    from parzen.hyperopt import ParzenTrials as ParzenTrials

__all__ = [
    "Choice",
    "Cluster",
    "Float",
    "Int",
    "JobList",
    "JobSummary",
    "Result",
    "Study",
    "Trial",
    "TrialInfo",
    "TrialStopped",
    "TuningError",
    "attach",
    "current_trial",
    "jobs",
    "load",
    "report",
    "split",
    "tune",
]


def _load_on_demand(name: str) -> Any:
    """`ParzenTrials` is loaded on demand, since it needs Hyperopt."""
    if name != "ParzenTrials":
        raise AttributeError(f"module 'parzen' has no attribute {name!r}")
    from parzen.hyperopt import ParzenTrials

    return ParzenTrials


# A type checker that saw this would accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load_on_demand
