"""The distribution of a link's SNR behind the matched filter."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chndtr, gammainc

from phy.channel.fading import Fading


class LinkLaw(NamedTuple):
    fading: Fading
    mean: float
    """At one receive antenna."""
    send_antennas: int = 1
    receive_antennas: int = 1

    @property
    def branches(self) -> int:
        return self.send_antennas * self.receive_antennas

    @property
    def is_quasi_static(self) -> bool:
        return self.fading.law != "none" and self.fading.coherence == "frame" and self.fading.doppler is None

    def cdf(self, snrs: Any) -> Any:
        """The chance that the SNR is below these. A link with a mean of 0 always is."""
        if not self.mean:
            return np.ones_like(snrs, float)
        x, k, m = np.asarray(snrs) * self.send_antennas / self.mean, self.fading.rician_k, self._shape
        match self.fading.law:
            case "none":
                return 1.0 * (x > self.branches * (1 + 1e-9))
            case "rician":
                return chndtr(2 * (1 + k) * x, 2 * self.branches, 2 * k * self.branches)
        return gammainc(m * self.branches, m * x)

    def mgf(self, s: Any) -> Any:
        """E exp(−s · SNR)."""
        x, k, m = s * self.mean / self.send_antennas, self.fading.rician_k, self._shape
        match self.fading.law:
            case "none":
                return np.exp(-x * self.branches)
            case "rician":
                return ((1 + k) / (1 + k + x) * np.exp(-k * x / (1 + k + x))) ** self.branches
        return np.exp(-m * self.branches * np.log1p(x / m))

    @property
    def _shape(self) -> float:
        return self.fading.nakagami_m if self.fading.law == "nakagami" else 1.0
