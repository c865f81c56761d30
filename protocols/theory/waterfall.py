"""How steeply a code's frame error rate falls with the SNR, on one link with no fading."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from phy.arrays import Reals, Trials
from phy.channel.noise import complex_gaussian
from phy.modem.matching import matched_filter
from phy.randomness import random_bits, stream
from protocols.receivers.formats import Format
from protocols.receivers.ideal_limit import Limit

_RANGE = math.log(1e-5), math.log(1e5)
_LAST_WIDTH = 1.5  # Of the search's last round, as ln of a ratio of SNRs.
_WORTH = 0.9
_SEARCH_TRIALS, _MOST_TRIALS, _PERIODS_AT_ONCE = 32, 1024, 1 << 19


class Waterfall(NamedTuple):
    """The SNR below which a frame fails, for its own noise, taken to have Gumbel's law: that of a largest value."""

    location: float
    scale: float

    def share_beyond(self, fer: float, order: float) -> float:
        """Of the errors in fading of this diversity order: the share at SNRs at which the FER is below `fer`."""
        _, failing, chances = self._in_fading(order)
        errors = failing * chances
        return float(errors[failing < fer].sum() / errors.sum()) if errors.sum() else 1.0

    def worth_sampling(self, order: float) -> float:
        """The SNR up to which fades of this diversity order are. The best sampler draws them by the root of the FER."""
        snrs, failing, chances = self._in_fading(order)
        drawn = np.cumsum(np.sqrt(failing) * chances)
        return float(snrs[np.searchsorted(drawn, _WORTH * drawn[-1])])

    @property
    def median(self) -> float:
        return self.location - self.scale * math.log(math.log(2))

    def _in_fading(self, order: float) -> tuple[Reals, Reals, Reals]:
        """SNRs, the FER at each, and how often a deep fade has each, up to a factor."""
        steps = np.linspace(-4, 60 + 4 * order, 2000)
        snrs = np.maximum(self.location + self.scale * steps, 1e-300)
        below = np.exp(order * np.log(snrs / snrs[-1]))
        return snrs, -np.expm1(-np.exp(-steps)), np.diff(below, prepend=0)


def halfway(fails: Callable[[Reals], Trials], most_trials: int) -> float:
    """The SNR at which half of the trials fail. `fails` runs one trial at each of some SNRs."""
    (low, high), trials = _RANGE, min(most_trials, _SEARCH_TRIALS)
    while True:
        snrs = np.exp(low + (high - low) * (np.arange(trials) + 0.5) / trials)
        middle = low + (high - low) * (0.5 + np.mean(fails(snrs)) * trials) / (trials + 1)
        if high - low <= _LAST_WIDTH:
            return float(f"{math.exp(middle):.2g}")
        reach = max((high - low) * min(2 / trials, 0.35), 0.45 * _LAST_WIDTH)
        low, high = middle - reach, middle + reach


@lru_cache(maxsize=16)
def waterfall_of(format_: Format) -> Waterfall:
    """From frames at evenly spaced SNRs: how many fail, and how often neighbours differ."""
    generator, at_once = stream(0, "waterfall"), max(_PERIODS_AT_ONCE // format_.modem.periods, 1)

    def fails(snrs: Reals) -> Trials:
        parts = np.array_split(snrs, math.ceil(len(snrs) / at_once))
        return np.concatenate([_fails(format_, part, generator) for part in parts])

    trials = min(max(at_once, _SEARCH_TRIALS), _MOST_TRIALS)
    step = 4 * halfway(fails, at_once) / trials
    is_wrong = fails(step * (np.arange(trials) + 0.5))
    scale = step * max(int(np.diff(is_wrong).sum()), 1) / (2 * math.log(2))
    return Waterfall(float(step * is_wrong.sum() - np.euler_gamma * scale), float(scale))


@lru_cache(maxsize=16)
def waterfall_at(limit: Limit) -> Waterfall:
    """Of the ideal code's short frames. It agrees where half of them fail, and where one in a thousand does."""
    chances = np.array([0.5, 1e-3])
    middle, rare = limit.snrs_for(-ndtri(chances))
    at_middle, at_rare = -np.log(-np.log1p(-chances))
    scale = (rare - middle) / (at_rare - at_middle)
    return Waterfall(float(middle - scale * at_middle), float(scale))


def _fails(format_: Format, snrs: Reals, generator: np.random.Generator) -> Trials:
    code, crc = format_.code, format_.crc
    message = random_bits(generator, len(snrs), code.info_bits - crc.bits)
    waveform, amplitudes = format_.waveform(crc.appended(message)), np.sqrt(snrs).astype(np.float32)[:, None, None]
    samples = amplitudes * waveform + complex_gaussian(generator, waveform.shape)
    heard = format_.evidence(len(snrs))
    heard.add(matched_filter(samples, format_.scaled(amplitudes[..., None].astype(np.complex64))))
    return (crc.removed(code.decide(heard).bits) != message).any(axis=1)
