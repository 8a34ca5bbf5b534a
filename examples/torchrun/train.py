"""Trains one network on several nodes with DistributedDataParallel. Start it with torchrun."""

import argparse
import os
from pathlib import Path

import torch
import torch.distributed as dist
from torch import nn
from torch.nn.parallel import DistributedDataParallel


def rings(count: int, seed: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Points in a plane, labelled by which of several nested rings they lie in."""
    points = torch.randn(count, 2, generator=torch.Generator().manual_seed(seed))
    return points, (2 * points.norm(dim=1)).long() % 2


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--lr", type=float, default=0.01)
    parser.add_argument("--width", type=int, default=64)
    args = parser.parse_args()

    dist.init_process_group("gloo")
    rank, nodes = dist.get_rank(), dist.get_world_size()
    (x, y), (x_test, y_test) = rings(16_000 // nodes, seed=1 + rank), rings(4000, seed=0)
    torch.manual_seed(0)
    width = args.width
    network = nn.Sequential(nn.Linear(2, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 2))
    optimizer = torch.optim.Adam(network.parameters(), lr=args.lr)

    # Every node of a rerun finds what the first node had saved.
    checkpoint, done = Path(os.environ.get("TRIAL_DIR", ".")) / "checkpoint.pt", 0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        network.load_state_dict(state["network"])
        optimizer.load_state_dict(state["optimizer"])
        done = state["epoch"]
        print(f"epoch={done} loss={state['loss']:.5f} (from the checkpoint)")

    model = DistributedDataParallel(network)
    for epoch in range(done + 1, 13):
        for inputs, labels in zip(x.split(64), y.split(64), strict=True):
            optimizer.zero_grad()
            nn.functional.cross_entropy(model(inputs), labels).backward()
            optimizer.step()
        # Parzen reads the log of the first node.
        if rank == 0:
            loss = nn.functional.cross_entropy(network(x_test), y_test).item()
            state = {"network": network.state_dict(), "optimizer": optimizer.state_dict(), "epoch": epoch, "loss": loss}
            draft = checkpoint.with_suffix(".draft")
            torch.save(state, draft)
            draft.replace(checkpoint)
            print(f"epoch={epoch} loss={loss:.5f}")
    dist.barrier()
    dist.destroy_process_group()


if __name__ == "__main__":
    main()
