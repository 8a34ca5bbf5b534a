"""Pruning through Optuna's own callback for Lightning."""

import lightning
import torch
from optuna_integration import PyTorchLightningPruningCallback

import parzen.optuna

EPOCHS = 6


class Line(lightning.LightningModule):
    def __init__(self, lr):
        super().__init__()
        self.lr = lr
        self.slope = torch.nn.Parameter(torch.zeros(1))

    def training_step(self, x):
        return ((self.slope * x - 3 * x) ** 2).mean()

    def validation_step(self, x):
        self.log("val_loss", self.training_step(x))

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), self.lr)


def objective(trial):
    data = torch.utils.data.DataLoader(torch.ones(4, 1), batch_size=2)
    callback = PyTorchLightningPruningCallback(trial, "val_loss")
    trainer = lightning.Trainer(max_epochs=EPOCHS, accelerator="cpu", callbacks=[callback], enable_progress_bar=False)
    trainer.fit(Line(trial.suggest_float("lr", 1e-5, 0.3, log=True)), data, data)
    callback.check_pruned()
    return trainer.callback_metrics["val_loss"]


def test_a_model_that_barely_learns_is_pruned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = parzen.optuna.create_study()
    for lr in (0.1, 0.11, 0.12, 0.13, 0.14, 1e-5):
        study.enqueue_trial({"lr": lr})
    study.optimize(objective, n_trials=6)
    *good, poor = study.trials
    assert [(trial.state.name, len(trial.intermediate_values)) for trial in good] == [("COMPLETE", EPOCHS)] * 5
    assert (poor.state.name, poor.params, study.best_params) == ("PRUNED", {"lr": 1e-5}, {"lr": 0.14})
    assert len(poor.intermediate_values) < EPOCHS
