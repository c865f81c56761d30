"""The distribution of the SNR over one hop or two, and the ideal code's outage there."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import k1e, ndtr

from phy.arrays import Reals
from phy.channel.fading import KnownLaw
from phy.information.link_laws import LinkLaw
from protocols.codes.ideal import Ideal
from protocols.receivers.ideal_limit import dispersion, information

Laws = Callable[[str, str], LinkLaw]
Distribution = Callable[[Reals], Reals]
AMPLIFYING = "af", "fixed-gain", "compress"
"""With nothing else of the frame at the destination, compressing gives what amplifying does."""
_MARGINS = np.linspace(-8, 8, 321)


class Unknown(Exception):
    """No formula covers the case."""


class Case(NamedTuple):
    scheme: Ideal
    frames: range
    """Those that count, from 0."""
    laws: Laws
    correlation: float
    """Between the fades that are measured, and those that are met."""

    @property
    def rule(self) -> str:
        return self.scheme.parameters.relaying

    @property
    def needed(self) -> float:
        """The SNR at which a frame decodes. For a short frame there is no such one."""
        if self.scheme.parameters.finite:
            raise Unknown
        return 2**self.scheme.parameters.rate - 1

    def failing(self, law: LinkLaw) -> float:
        """The chance that one transmission does not suffice."""
        limit = self.scheme.transceiver.limit
        if limit.periods and law.fading is None:
            snr = np.array([[law.mean * law.receive_antennas]])
            return float(ndtr(-limit.margin(information(snr), dispersion(snr)))[0])
        return self.failing_with(partial(cdf, law))

    def failing_with(self, distribution: Distribution) -> float:
        limit = self.scheme.transceiver.limit
        if not limit.periods:
            return float(distribution(np.array([self.needed]))[0])
        return float(np.average(distribution(limit.snrs_for(_MARGINS)), weights=np.exp(-(_MARGINS**2) / 2)))

    def chain_outage(self, hops: list[LinkLaw]) -> float:
        if self.rule in AMPLIFYING and len(hops) > 1:
            if len(hops) > 2:
                raise Unknown
            return self.failing_with(partial(amplified, self.rule, hops[0], hops[1]))
        return any_of([self.failing(hop) for hop in (hops[-1:] if self.rule == "perfect" else hops)])


def cdf(law: LinkLaw, snrs: Reals | float, *, is_summed: bool = False) -> Reals:
    """A sum on a grid cannot place the step of a link that does not fade."""
    if law.mean and not (law.is_quasi_static or (law.fading is None and not is_summed)):
        raise Unknown
    return law.cdf(snrs)


def summed(first: Reals, second: Reals) -> Reals:
    """The distribution function of a sum, from those of its terms on one even grid from 0."""
    between = np.convolve(np.diff(first), (second[1:] + second[:-1]) / 2)[: len(first) - 1]
    return first[0] * second + np.concatenate([[0], between])


def any_of(chances: list[float]) -> float:
    return 1.0 if max(chances) >= 1 else -math.expm1(sum(math.log1p(-chance) for chance in chances))


def check_rayleigh(*laws: LinkLaw) -> None:
    if not all(law.is_quasi_static and law.fading == KnownLaw() and law.branches == 1 and law.mean for law in laws):
        raise Unknown


def amplified(rule: str, first: LinkLaw, second: LinkLaw, snrs: Reals, first_scale: Reals | float = 1.0) -> Reals:
    """For single antennas in Rayleigh fading (Hasna and Alouini, 2003 and 2004).

    It is the distribution of γ₁γ₂/(γ₁ + γ₂ + 1); or, for a fixed gain, of γ₁γ₂/(γ₂ + 1 + mean γ₁).
    """
    check_rayleigh(first, second)
    first_mean = first.mean * first_scale
    if rule == "fixed-gain":
        product, decay = snrs * (1 + first_mean), snrs / first_mean
    else:
        product, decay = snrs * (snrs + 1), snrs * (1 / first_mean + 1 / second.mean)
    b = np.maximum(2 * np.sqrt(product / first_mean / second.mean), 1e-150)
    # ln(b·K₁(b)), by its series where rounding would swamp it.
    log_bessel = np.where(b < 1e-3, b**2 / 2 * (np.log(b / 2) + np.euler_gamma - 0.5), np.log(b * k1e(b)) - b)
    return -np.expm1(log_bessel - decay)
