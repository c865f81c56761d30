"""Importance sampling of a quasi-static fade: drawing rare ones more often, and how much more often that is.

A link's fade is one draw for all its antenna pairs, with the power X summed over them. Each draw takes a rung of a
ladder. The first rung leaves it as it is. Most others tilt the fading law by exp(−λX), which gives the same law with
less or more scatter and line of sight. The last ones turn the channel towards those that arrive with it. A weight is
the true density over that of the whole mixture, so it is right even if the ladder is badly placed.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from phy.arrays import Complexes, Reals, Samples
from phy.channel.fading import KnownLaw
from phy.randomness import Randomness

_UNTILTED = 0.5
_STRAY = 0.15  # The share of the tilted draws that go to all rungs alike, in case errors have another cause.
_STEP, _DEPTH, _MOST_RUNGS = 0.9, 4.0, 48  # In standard deviations of ln X.
_RAREST_PEAK = 25.0  # The strongest rung has a chance of about exp(−25) without a tilt.
_LEAST_SQUEEZE = 1e-11  # A float32 holds no smaller angle.


@dataclass(frozen=True)
class Ladder:
    law: KnownLaw
    pairs: int
    chances: Reals
    """Of the rungs of `shrinks`, and then those of `squeezes`."""
    shrinks: Reals
    """The factors on the scattered power. The first is 1."""
    squeezes: Reals = field(default_factory=lambda: np.empty(0))
    """The factors on the power of the part of the channel that a receiver can tell from the others."""

    def rungs(self, generator: Randomness, trials: int) -> np.ndarray:
        return np.searchsorted(self.chances.cumsum()[:-1], generator.random((trials,)))

    def tilt(self, rungs: np.ndarray, channel: Samples, others: Complexes | None = None) -> Reals:
        """Change fades of mean power 1. `others` is what `directions` gives.

        It gives (rungs, trials): ln of each rung's chance times its density over the true one.
        """
        k, order = self.law.rician_k, _gamma_order(self.law, self.pairs)
        shrink = np.r_[self.shrinks, np.ones(len(self.squeezes))][rungs].reshape(-1, 1, 1, 1)
        sight = math.sqrt(k / (1 + k))
        channel[:] = shrink * sight + np.sqrt(shrink) * (channel - sight)
        turned = [] if others is None else [self._turn(rungs, channel, others)]
        scaled = summed_power(channel) * (1 + k) * order / self.pairs
        at_no_power = self.pairs * k * (1 - self.shrinks) - order * np.log(self.shrinks)
        ratios = at_no_power[:, None] - (1 / self.shrinks - 1)[:, None] * scaled
        return np.log(self.chances)[:, None] + np.concatenate([ratios, *turned])

    def _turn(self, rungs: np.ndarray, channel: Samples, others: Complexes) -> Reals:
        """It is a linear map, so the new density is the true one of the draw that it came from, over its Jacobian."""
        squeeze = np.r_[np.ones(len(self.shrinks)), self.squeezes][rungs].reshape(-1, 1, 1, 1)
        channel += ((np.sqrt(squeeze) - 1) * _apart(channel, others)).astype(np.complex64)
        squeezes, dimensions = self.squeezes.reshape(-1, 1, 1, 1, 1), others.shape[1] - others.shape[2]
        origins = channel + (squeezes**-0.5 - 1) * _apart(channel, others)
        ratios = _log_density(self.law, origins) - _log_density(self.law, channel.astype(complex))
        return ratios - dimensions * np.log(self.squeezes)[:, None]


def summed_power(channel: Samples) -> Reals:
    return np.square(channel.reshape(len(channel), -1).view(np.float32), dtype=float).sum(axis=1)


def directions(channels: list[Samples], send_antennas: int) -> Complexes | None:
    """An orthonormal basis of where they arrive, for a signal from so many antennas. None if that is everywhere."""
    columns = []
    for channel in channels:
        first, *second = channel[..., 0].astype(complex).transpose(2, 0, 1)
        if send_antennas == 1:
            columns += [first, *second]
        else:  # Two periods of Alamouti's code, of which the second is conjugated.
            other = second[0] if second else 0 * first
            columns += [np.c_[first, other.conj()], np.c_[other, -first.conj()]]
    if not columns or len(columns) >= columns[0].shape[1]:
        return None
    return np.linalg.qr(np.stack(columns, axis=-1)).Q


def diversity_order(law: KnownLaw, pairs: int, share: float) -> float:
    """The most that ln P(X < x) rises with ln x, below this share of the mean. For Rician fading it is approximate."""
    amplitude = math.sqrt(min(share, 0.25))
    return _gamma_order(law, pairs) * (1 + law.rician_k * amplitude * (1 - amplitude))


@lru_cache(maxsize=256)
def ladder(law: KnownLaw, pairs: int, critical: float, copies: int, reach: float = 1.0) -> Ladder:
    """Towards weak fades.

    `critical` is the share of its mean power below which the link fails alone. Its listener sums up to `copies`.
    With a real code, the noise causes errors up to `reach` times that power.
    """
    spread = _spread(law, pairs, min(critical, 1))
    top = math.log(critical / (1 + spread**2)) + spread / 4
    bottom = top - math.log(copies) - spread / 4
    if bottom > -spread:
        return Ladder(law, pairs, np.ones(1), np.ones(1))
    logs, top = _steps(bottom - _DEPTH * spread, spread), top + math.log(reach)
    near = np.exp(-0.5 * ((logs - logs.clip(bottom, top)) / max(spread / 2, -logs[0] / len(logs) / 2)) ** 2)
    chances = (1 - _UNTILTED) * ((1 - _STRAY) * near / near.sum() + _STRAY / len(logs))
    return Ladder(law, pairs, np.r_[_UNTILTED, chances], np.r_[1, _shrinks(law, np.exp(logs))])


@lru_cache(maxsize=256)
def wide_ladder(law: KnownLaw, pairs: int, critical: float, apart: int) -> Ladder:
    """Towards weak fades of any depth, strong ones, and those that lack the `apart` dimensions that others leave."""
    depth, spread = math.log(min(critical, 1)), _spread(law, pairs, 1)
    deep_spread = _spread(law, pairs, min(critical, 1))
    weak = _steps(depth - _DEPTH * deep_spread, (spread + deep_spread) / 2)
    strong = _steps(math.log1p(math.sqrt(2 * _RAREST_PEAK) * spread + _RAREST_PEAK * spread**2), spread)
    turned = np.empty(0)
    if apart:
        turned = _steps(max(depth - _DEPTH / math.sqrt(apart), math.log(_LEAST_SQUEEZE)), apart**-0.5)
    kinds = [logs for logs in (weak, strong, turned) if len(logs)]
    chances = np.concatenate([np.full(len(logs), (1 - _UNTILTED) / len(kinds) / len(logs)) for logs in kinds])
    shrinks = _shrinks(law, np.exp(np.r_[weak, strong]))
    return Ladder(law, pairs, np.r_[_UNTILTED, chances], np.r_[1, shrinks], np.exp(turned))


def adapted(start: Ladder, found: Reals, trust: float) -> Ladder:
    """With its rungs taken about as often as they were `found` to cause errors."""
    return replace(start, chances=trust * found / found.sum() + (1 - trust) * start.chances)


def _gamma_order(law: KnownLaw, pairs: int) -> float:
    """X has the gamma law of this order, apart from the line of sight."""
    return pairs * law.nakagami_m


def _shrinks(law: KnownLaw, shares: Reals) -> Reals:
    """Those that leave these shares of the mean power."""
    k = law.rician_k
    return 2 * (1 + k) * shares / (1 + np.sqrt(1 + 4 * k * (1 + k) * shares))


def _spread(law: KnownLaw, pairs: int, share: float) -> float:
    """The standard deviation of ln X on the rung of this share."""
    sight = law.rician_k * float(_shrinks(law, np.array(share)))
    return (_gamma_order(law, pairs) * (1 + sight) ** 2 / (1 + 2 * sight)) ** -0.5


def _steps(furthest: float, spread: float) -> Reals:
    return np.linspace(furthest, 0, min(math.ceil(abs(furthest) / (_STEP * spread)), _MOST_RUNGS), endpoint=False)


def _apart(channel: Samples, others: Complexes) -> Complexes:
    """The part of a channel that is orthogonal to these directions."""
    stacked = channel[..., 0].astype(complex).transpose(0, 2, 1).copy()
    stacked[:, 1:] = stacked[:, 1:].conj()
    vector = stacked.reshape(len(channel), -1, 1)
    apart = (vector - others @ (others.conj().swapaxes(1, 2) @ vector)).reshape(stacked.shape)
    apart[:, 1:] = apart[:, 1:].conj()
    return apart.transpose(0, 2, 1)[..., None]


def _log_density(law: KnownLaw, channels: Complexes) -> Reals:
    """Less a constant. The last three axes are those of one channel."""
    k, m = law.rician_k, _gamma_order(law, 1)
    scatter = abs(channels - math.sqrt(k / (1 + k))) ** 2
    logs = -m * (1 + k) * scatter
    if m != 1:
        logs += (m - 1) * np.log(scatter.clip(1e-300))
    return logs.sum(axis=(-3, -2, -1))
