"""When frames arrive."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phy.arrays import Integers


@dataclass(frozen=True)
class Traffic:
    arrivals: Literal["poisson", "periodic"]
    load: float
    """Of each flow: mean arrivals in the time of one transmission."""
    queue: int | None = None
    """How many frames can wait at a source. A further one is dropped."""

    def times(self, generator: np.random.Generator, frames: int, trials: int, periods: int) -> Integers:
        """(frames, trials)"""
        if self.arrivals == "periodic":
            steps = np.broadcast_to(np.arange(frames)[:, None], (frames, trials))
        else:
            steps = generator.standard_exponential((frames, trials)).cumsum(axis=0)
        return np.ceil(np.round(steps * (periods / self.load), 6)).astype(np.int64)
