"""Parzen's own pruning callback, under real Lightning."""

import subprocess
import sys
from pathlib import Path

import lightning
import pytest
import pytorch_lightning
import torch

import parzen
from parzen.lightning import PruningCallback

pytestmark = pytest.mark.filterwarnings("error:(You reported|Parzen cannot|The steps)")

EPOCHS = 5
QUIET = {"accelerator": "cpu", "logger": False, "enable_progress_bar": False, "enable_model_summary": False}
RATES = [0.1, 0.11, 0.12, 0.13, 1e-5]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def line(package, lr):
    class Line(package.LightningModule):
        def __init__(self):
            super().__init__()
            self.slope = torch.nn.Parameter(torch.zeros(1))
            self.losses = []

        def loss(self, x):
            return ((self.slope * x - 3 * x) ** 2).mean()

        def training_step(self, x):
            self.log("train_loss", self.loss(x), on_step=True, on_epoch=True, sync_dist=True)
            return self.loss(x)

        def validation_step(self, x):
            self.log_dict({"val/loss": self.loss(x), "step": 99.0}, sync_dist=True)

        def on_validation_end(self):
            self.losses.append(self.loss(torch.ones(1)).item())

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), lr)

    return Line()


def rows():
    return torch.utils.data.DataLoader(torch.ones(4, 1), batch_size=2)


def fit(lr=0.1, package=lightning, callback=None, has_validation=True, ckpt_path=None, **arguments):
    arguments = {**QUIET, "max_epochs": EPOCHS, "enable_checkpointing": False, **arguments}
    trainer = package.Trainer(callbacks=[callback or PruningCallback()], **arguments)
    trainer.fit(line(package, lr), rows(), rows() if has_validation else None, ckpt_path=ckpt_path)
    return trainer


def curves_of(objective, count=1, metric="val/loss"):
    """The curve of each trial, with the `losses` that it returned."""
    arguments = {"metric": metric, "pruning": "median", "algorithm": "grid", "in_process": True}
    return [
        (each.curve, each.result["losses"]) for each in parzen.tune(objective, {"n": range(count)}, **arguments).trials
    ]


def result_of(trainer):
    """The first of the model's losses is that of the sanity check."""
    return {"val/loss": trainer.callback_metrics["val/loss"], "losses": trainer.lightning_module.losses[1:]}


def assert_follows(curve, losses, count):
    assert [step for step, _ in curve] == list(range(1, count + 1))
    assert [value for _, value in curve] == pytest.approx(losses, rel=1e-5)


@pytest.mark.parametrize("arguments", [{}, {"devices": 2, "strategy": "ddp_fork"}], ids=["alone", "ddp"])
def test_a_model_that_barely_learns_is_pruned(arguments):
    def objective(params):
        # The poor trial would never end by itself.
        epochs = EPOCHS if params["lr"] > 0.01 else -1
        return fit(**params, max_epochs=epochs, **arguments).callback_metrics["val/loss"]

    first = [{"lr": lr} for lr in RATES]
    result = parzen.tune(
        objective, {"lr": RATES}, metric="val/loss", pruning="median", initial_trials=first, max_trials=5
    )
    *good, poor = result.trials
    assert [(trial.state, len(trial.curve)) for trial in good] == [("Succeeded", EPOCHS)] * 4
    assert [trial.log.count('"val/loss"') for trial in good] == [EPOCHS] * 4
    assert (poor.state, result.best.params) == ("Pruned", {"lr": 0.13})


@pytest.mark.parametrize("package", [lightning, pytorch_lightning])
def test_the_curve_has_each_validation_of_a_fit_but_not_the_sanity_check_or_a_later_one(package):
    shared = PruningCallback()

    def objective(_):
        trainer = fit(package=package, callback=shared, val_check_interval=0.5)
        result = result_of(trainer)
        trainer.validate(trainer.lightning_module, rows(), verbose=False)
        return result

    for curve, losses in curves_of(objective, count=2):
        assert_follows(curve, losses, 2 * EPOCHS)


def test_the_steps_go_on_after_a_checkpoint():
    def objective(_):
        first = fit(max_epochs=2)
        first.save_checkpoint("two.ckpt")
        second = fit(ckpt_path="two.ckpt", num_sanity_val_steps=0)
        return {**result_of(second), "losses": result_of(first)["losses"] + second.lightning_module.losses}

    [(curve, losses)] = curves_of(objective)
    assert_follows(curve, losses, EPOCHS)


def test_a_fit_with_no_validation_reports_each_epoch():
    def objective(_):
        return {"train_loss_epoch": fit(has_validation=False).callback_metrics["train_loss_epoch"], "losses": []}

    [(curve, _)] = curves_of(objective, metric="train_loss_epoch")
    # Each of an epoch's two batches shrinks the loss, which starts at 9, by the factor 0.64.
    assert_follows(curve, [9 * 0.64 ** (2 * epoch) * (1 + 0.64) / 2 for epoch in range(EPOCHS)], EPOCHS)


def test_outside_a_trial_nothing_is_printed(capsys):
    assert fit().current_epoch == EPOCHS
    assert "val/loss" not in capsys.readouterr().out


def test_when_the_first_process_is_told_to_stop_all_of_them_do():
    Path("train.py").write_text(f"""
import os, pathlib, sys
sys.path.append({str(Path(__file__).parent)!r})
import parzen_trial
from test_lightning_callback import fit

class PrunedAtOnce(parzen_trial.Context):
    variables = dict(TRIAL_PARAMS="{{}}", TRIAL_NUMBER="0", TRIAL_SEED="0")

    def report(self, lines):
        raise parzen_trial.TrialStopped

def objective(params):
    try:
        fit(devices=2, strategy="ddp")
    except parzen_trial.TrialStopped:
        pathlib.Path("stopped-" + os.environ["LOCAL_RANK"]).touch()

PrunedAtOnce().run(objective)
""")
    # The second process shares the pipe, so this waits for it too.
    subprocess.run([sys.executable, "train.py"], stdout=subprocess.PIPE, check=True, timeout=600)
    assert sorted(path.name for path in Path().glob("stopped-*")) == ["stopped-0", "stopped-1"]
