"""Importance sampling of a quasi-static fade: drawing weak ones more often, and the weight that makes up for it.

A link's fade is one draw for all its antenna pairs, with the power X summed over them. Half of the draws stay as they
are. The others come from the fading law tilted by exp(−λX), which is the same law with less scatter and less line of
sight. They take λ from a ladder, mostly from the rungs at which the link is just too weak. The weight is the true
density over that of the whole mixture, so it is at most 2, and it is right even if the ladder is badly placed.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Reals, Samples
from phy.channel.fading import Fading
from phy.randomness import Randomness

_UNTILTED = 0.5
_STRAY = 0.15  # The share of the tilted draws that go to all rungs alike, in case errors have another cause.
_STEP, _DEPTH, _MOST_RUNGS = 0.9, 4.0, 48  # In standard deviations of ln X.


@dataclass(frozen=True)
class Ladder:
    shrinks: Reals
    """For each rung, the factor on the scattered power. The first is 1."""
    chances: Reals
    order: float
    """X has the gamma law of this order, apart from the line of sight."""
    pairs: int
    rician_k: float

    def tilt(self, generator: Randomness, channel: Samples, power: float) -> Reals:
        """Change a channel that `Fading.draw` gave for this power. Gives the logarithms of the weights."""
        k, trials = self.rician_k, len(channel)
        rungs = np.searchsorted(self.chances.cumsum()[:-1], generator.random((trials,)))
        shrink, sight = self.shrinks[rungs].reshape(-1, 1, 1, 1), math.sqrt(power * k / (1 + k))
        channel[:] = shrink * sight + np.sqrt(shrink) * (channel - sight)
        scaled = summed_power(channel) / power * (1 + k) * self.order / self.pairs
        at_no_power = np.log(self.chances) - self.order * np.log(self.shrinks) + self.pairs * k * (1 - self.shrinks)
        logs = at_no_power[:, None] - (1 / self.shrinks - 1)[:, None] * scaled
        largest = logs.max(axis=0)
        return -largest - np.log(np.exp(np.maximum(logs - largest, -50).astype(np.float32)).sum(axis=0))


def summed_power(channel: Samples) -> Reals:
    return np.square(channel.reshape(len(channel), -1).view(np.float32), dtype=float).sum(axis=1)


@lru_cache(maxsize=256)
def ladder(fading: Fading, pairs: int, critical: float, copies: int) -> Ladder:
    """`critical` is the share of its mean power below which the link fails alone. Its listener sums up to `copies`."""
    k, order = (
        fading.rician_k * (fading.law == "rician"),
        pairs * (fading.nakagami_m if fading.law == "nakagami" else 1),
    )

    def shrink_for(share: Reals | float) -> Reals:
        return 2 * (1 + k) * share / (1 + np.sqrt(1 + 4 * k * (1 + k) * share))

    sight = k * float(shrink_for(min(critical, 1)))
    sharpness = order * (1 + sight) ** 2 / (1 + 2 * sight)
    spread = sharpness**-0.5
    top = math.log(critical * sharpness / (1 + sharpness)) + spread / 4
    bottom = top - math.log(copies) - spread / 4
    lowest = min(bottom - _DEPTH * spread, 0)
    logs = np.linspace(lowest, 0, min(math.ceil(-lowest / (_STEP * spread)), _MOST_RUNGS), endpoint=False)
    if not len(logs) or bottom > -spread:
        return Ladder(np.ones(1), np.ones(1), order, pairs, k)
    near = np.exp(-0.5 * ((logs - logs.clip(bottom, top)) / max(spread / 2, -lowest / len(logs) / 2)) ** 2)
    chances = (1 - _UNTILTED) * ((1 - _STRAY) * near / near.sum() + _STRAY / len(logs))
    return Ladder(np.r_[1, shrink_for(np.exp(logs))], np.r_[_UNTILTED, chances], order, pairs, k)
