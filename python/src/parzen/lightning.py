"""Pruning for PyTorch Lightning."""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from parzen._in_trial import current_trial
from parzen._worker import reports
from parzen_trial import TrialStopped, to_number

__all__ = ["PruningCallback"]


def _callback_classes() -> tuple[type, ...]:
    """Lightning is published as two packages, and the trainer of each takes only that package's own `Callback`."""
    packages = ("lightning.pytorch", "pytorch_lightning")
    installed = [name for name in packages if importlib.util.find_spec(name.partition(".")[0])]
    return tuple(importlib.import_module(name).Callback for name in installed or packages)


if TYPE_CHECKING:
    from lightning.pytorch import Callback
else:
    Callback = type("Callback", _callback_classes(), {})


class PruningCallback(Callback):
    """Reports what the model has logged, after each validation of `Trainer.fit`.

    >>> Trainer(max_epochs=30, callbacks=[PruningCallback()]).fit(model, train, validation)

    Each metric keeps the name that it has in `self.log`, such as "val_loss", so give the job that name as its `metric`.
    The steps count the validations, or the epochs of a fit that has none. Outside a trial, the callback does nothing.
    """

    def __init__(self) -> None:
        super().__init__()
        self._step = 0

    def setup(self, trainer: Any, pl_module: Any, stage: str) -> None:
        # One callback may serve trial after trial. Lightning restores a checkpoint's count only after this call.
        if stage == "fit" and trainer.global_step == 0:
            self._step = 0

    def state_dict(self) -> dict[str, Any]:
        return {"step": self._step}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._step = state_dict["step"]

    def on_validation_end(self, trainer: Any, pl_module: Any) -> None:
        if trainer.state.fn == "fit" and not trainer.sanity_checking:
            self._report(trainer)

    def on_train_epoch_end(self, trainer: Any, pl_module: Any) -> None:
        if not trainer.enable_validation:
            self._report(trainer)

    def _report(self, trainer: Any) -> None:
        """The first process reports. If that ends the trial, all of them raise, so that none waits for the others."""
        self._step += 1
        logged = trainer.callback_metrics  # Every process must read this, since doing so may synchronize them.
        is_stopped = False
        if trainer.is_global_zero and (trial := current_trial()) and not trial.is_refit:
            numbers = {name: to_number(value) for name, value in logged.items() if name != "step"}
            try:
                if metrics := {name: number for name, number in numbers.items() if number is not None}:
                    reports.report(self._step, metrics)
            except TrialStopped:
                is_stopped = True
        if trainer.strategy.broadcast(is_stopped):
            raise TrialStopped
