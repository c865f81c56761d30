"""When the ideal code decodes: once its information reaches its rate; or, for short frames, by chance near that.

The chance is the normal approximation of Polyanskiy, Poor and Verdú, "Channel coding rate in the finite blocklength
regime", 2010.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from phy.arrays import Reals, Trials

ROUNDING = 1e-6  # Channels are float32.


class Limit(NamedTuple):
    rate: float
    periods: int | None = None
    """Of a short frame. None for one without end."""

    def passes(self, snrs: Sequence[Reals], luck: Callable[[], Reals], lengths: Sequence[float] = ()) -> Trials:
        """With the SINRs of each codeword that has arrived, and their `lengths` over that of one at this rate.

        `luck` gives a standard normal number for each trial.
        """

        def summed(of_one: Callable[[Reals], Reals]) -> Reals:
            each = (of_one(snr) * length for snr, length in zip(snrs, lengths, strict=True))
            return reduce(np.add, each if lengths else map(of_one, snrs))

        if self.periods is None:
            return self.is_reached_by(summed(information))
        return self.margin(summed(information), summed(dispersion)) >= luck()

    def is_reached_by(self, gathered: Reals) -> Trials:
        return gathered >= self.rate * (1 - ROUNDING)

    def margin(self, gathered: Reals, variance: Reals) -> Reals:
        """A short frame fails with the chance Q(margin).

        >>> snr = np.array([[10**0.1]])
        >>> Limit(1, 128).margin(information(snr), dispersion(snr)).round(3)
        array([1.536])
        """
        assert self.periods
        return (gathered - self.rate) * np.sqrt(self.periods / np.maximum(variance, 1e-300))

    def snrs_for(self, margins: Reals) -> Reals:
        """The steady SNRs that have these margins."""
        low, high = np.full(len(margins), -60.0), np.full(len(margins), 200.0)
        for _ in range(60):
            middle = (low + high) / 2
            snrs = np.exp(middle)[:, None]
            is_above = self.margin(information(snrs), dispersion(snrs)) > margins
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return np.exp(high)


def information(snr: Reals) -> Reals:
    """From (trials, fades) to the bits of a symbol period in each trial."""
    bits = np.log2(1 + snr)
    return bits[:, 0] if bits.shape[1] == 1 else bits.mean(axis=1)


def dispersion(snr: Reals) -> Reals:
    return (1 - (1 + snr) ** -2.0).mean(axis=1) / math.log(2) ** 2
