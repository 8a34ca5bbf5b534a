"""Compares Parzen's search with Optuna, Hyperopt, FLAML and Rustuna. docs/benchmarks/search.md explains the figures."""

import argparse
from pathlib import Path

from experiments import clock, crashes, pruning, regret, speed, tradeoffs, warm_start
from optimisers import LEARNED, PEERS
from problems.public import public_problems
from settings import Settings

EXPERIMENTS = {
    "regret": regret.regret,
    "hard": regret.hard,
    "hard-unseen": regret.hard_unseen,
    "branches": regret.branches,
    "luck": regret.luck,
    "crashes": crashes.crashes,
    "long": regret.long,
    "objectives": tradeoffs.objectives,
    "constraints": tradeoffs.constraints,
    "pruning": pruning.pruning,
    "time": clock.by_time,
    "time-unseen": clock.by_time_unseen,
    "folds": clock.folds,
    "repeats": clock.repeats,
    "warm-start": warm_start.warm_start,
    "speed": speed.speed,
    "limits": speed.limits,
}
OPTIMISERS = [*PEERS, LEARNED, *(f"parzen-{name}" for name in ("auto", "tpe", "cmaes", "sobol", "random"))]


def positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, got {text}")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="npm run bench:search --", description=__doc__)
    parser.add_argument("experiment", nargs="?", default="regret", choices=EXPERIMENTS)
    parser.add_argument("--data", type=Path, help="a folder with the public problems: problems.json, data/, peers/")
    parser.add_argument("--optimisers", nargs="+", choices=OPTIMISERS, metavar="NAME", help=", ".join(OPTIMISERS))
    parser.add_argument("--only", default="", help="only the problems whose name starts with this")
    parser.add_argument("--seeds", type=positive, default=8)
    parser.add_argument("--gp-seeds", type=positive, default=1, help="seeds for Optuna's GP, which is slow")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--parallelism", type=positive, default=1)
    parser.add_argument("--chart", type=Path, help="draw regret against trials into this PNG or SVG file")
    args = parser.parse_args()
    if args.data:
        try:
            public_problems(args.data)
        except (OSError, ValueError, KeyError, TypeError) as error:
            parser.error(f"--data: {args.data} must hold problems.json and the data/ that it names: {error!r}")
    if args.experiment.startswith(("time", "folds", "repeats")) and (args.optimisers or args.parallelism > 1):
        parser.error(f"{args.experiment} has its own optimisers, which run one trial at a time")
    if args.experiment == "warm-start" and set(args.optimisers or []) & set(PEERS):
        parser.error("--optimisers: warm-start compares Parzen with itself, so name only parzen-* ones")
    if args.experiment == "pruning" and set(args.optimisers or []) & {"random", "hyperopt"}:
        parser.error("--optimisers: random and hyperopt do not prune, so name only optuna-* and parzen-* ones")
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    settings = Settings(args.optimisers, seeds, args.gp_seeds, args.parallelism, args.only, args.data, args.chart)
    EXPERIMENTS[args.experiment](settings)


if __name__ == "__main__":
    main()
