"""Hands out the points of a `GridSampler` in its own order, and marks trials as it does."""

from typing import Any

from optuna.trial import FrozenTrial, TrialState


def untried_ids(grid: Any, trials: list[FrozenTrial], running_counts: bool) -> list[int]:
    """The points that no trial has. `running_counts` leaves out those of running trials too."""
    states = {TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL, *([TrialState.RUNNING] * running_counts)}
    tried = {
        trial.system_attrs["grid_id"]
        for trial in trials
        if trial.state in states
        and "grid_id" in trial.system_attrs
        and grid._same_search_space(trial.system_attrs["search_space"])
    }
    return [index for index in range(len(grid._all_grids)) if index not in tried]


def point_attrs(grid: Any, grid_id: int) -> dict[str, Any]:
    return {"search_space": grid._search_space, "grid_id": grid_id}
