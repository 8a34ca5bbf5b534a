from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    """What the command line asked for."""

    optimisers: list[str] | None
    seeds: range
    gp_seeds: int
    parallelism: int
    only: str
    data: Path | None
    chart: Path | None

    def seeds_of(self, optimiser: str) -> range:
        return self.seeds[: self.gp_seeds] if optimiser == "optuna-gp" else self.seeds
