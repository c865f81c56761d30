"""The distribution of a link's SNR behind the matched filter."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chndtr, gammainc

from phy.channel.fading import KnownLaw


class LinkLaw(NamedTuple):
    fading: KnownLaw | None
    """None if it does not fade."""
    mean: float
    """At one receive antenna."""
    send_antennas: int = 1
    receive_antennas: int = 1
    is_quasi_static: bool = False
    """Whether a transmission meets one fade."""
    lasts: bool = False
    """Whether the next one meets the same."""

    @property
    def branches(self) -> int:
        return self.send_antennas * self.receive_antennas

    def cdf(self, snrs: Any) -> Any:
        """The chance that the SNR is below these. A link with a mean of 0 always is."""
        if not self.mean:
            return np.ones_like(snrs, float)
        x = np.asarray(snrs) * self.send_antennas / self.mean
        if self.fading is None:
            return 1.0 * (x > self.branches * (1 + 1e-9))
        k, m = self.fading
        if k:
            return chndtr(2 * (1 + k) * x, 2 * self.branches, 2 * k * self.branches)
        return gammainc(m * self.branches, m * x)

    def mgf(self, s: Any) -> Any:
        """E exp(−s · SNR)."""
        x = s * self.mean / self.send_antennas
        if self.fading is None:
            return np.exp(-x * self.branches)
        k, m = self.fading
        if k:
            return ((1 + k) / (1 + k + x) * np.exp(-k * x / (1 + k + x))) ** self.branches
        return np.exp(-m * self.branches * np.log1p(x / m))
