"""Trains a small network to tell two spirals apart. If it finds a checkpoint in TRIAL_DIR, it goes on from there."""

import argparse
import os
from pathlib import Path

import torch
from torch import nn


def spirals(count: int) -> tuple[torch.Tensor, torch.Tensor]:
    turn, label = 3 * torch.pi * torch.rand(count).sqrt(), torch.randint(2, (count,))
    points = torch.stack([turn * turn.cos(), turn * turn.sin()], dim=1) * (2 * label[:, None] - 1)
    return (points + 0.6 * torch.randn(count, 2)) / 5, label


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--lr", type=float, default=0.01)
    parser.add_argument("--width", type=int, default=64)
    args = parser.parse_args()

    torch.manual_seed(0)
    (x, y), (x_test, y_test) = spirals(40_000), spirals(4000)
    width = args.width
    model = nn.Sequential(nn.Linear(2, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 2))
    optimizer = torch.optim.Adam(model.parameters(), lr=args.lr)

    checkpoint, done = Path(os.environ.get("TRIAL_DIR", ".")) / "checkpoint.pt", 0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        model.load_state_dict(state["model"])
        optimizer.load_state_dict(state["optimizer"])
        done = state["epoch"]
        # Said again, in case this was the last epoch, or the pod was lost just before it could say so.
        print(f"epoch={done} loss={state['loss']:.5f} (from the checkpoint)")

    for epoch in range(done + 1, 21):
        for batch in torch.randperm(len(x), generator=torch.Generator().manual_seed(epoch)).split(64):
            optimizer.zero_grad()
            nn.functional.cross_entropy(model(x[batch]), y[batch]).backward()
            optimizer.step()
        loss = nn.functional.cross_entropy(model(x_test), y_test).item()
        # Renaming replaces the old checkpoint in one step, so an eviction never leaves half of one.
        draft = checkpoint.with_suffix(".draft")
        torch.save(
            {"model": model.state_dict(), "optimizer": optimizer.state_dict(), "epoch": epoch, "loss": loss}, draft
        )
        draft.replace(checkpoint)
        print(f"epoch={epoch} loss={loss:.5f}")


if __name__ == "__main__":
    main()
