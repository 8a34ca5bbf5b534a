from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from space import Params, Space, random_point
from store import stored


@dataclass(frozen=True)
class Problem:
    # Family and name, such as "functions/branin".
    name: str
    space: Space
    loss: Callable[[Params], float]
    # The lowest possible loss. Where it is unknown, the best loss that any optimiser found stands in.
    optimum: float | None = None
    known_top_percentile: float | None = None
    # The standard deviation of the noise added to each loss, in units of regret.
    noise: float = 0

    def top_percentile(self) -> float:
        """The loss that one random point in a hundred beats."""
        if self.known_top_percentile is not None:
            return self.known_top_percentile
        rng = np.random.default_rng(0)
        return stored(
            ["top percentile", self.name, self.space],
            lambda: float(np.quantile([self.loss(random_point(self.space, rng)) for _ in range(1000)], 0.01)),
        )
