"""The outage probability of the ideal code in quasi-static fading, after Laneman, Tse and Wornell (2004)."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import k1e

from phy.arrays import Reals
from phy.channel.fading import KnownLaw
from phy.information.link_laws import LinkLaw
from protocols.codes.ideal import Ideal
from protocols.fixed.full_duplex import FullDuplex
from protocols.fixed.half_duplex import HalfDuplex
from protocols.fixed.multi_hop import MultiHop
from protocols.fixed.successive import Successive
from protocols.reacting.harq import Harq

Laws = Callable[[str, str], LinkLaw]
_STEPS = 2048  # The error falls as its square, and is about 1e-6 of the value for diversity order 4.


class _Unknown(Exception):
    pass


def outage_of(scheme: Ideal, frames: range, laws: Laws) -> float | None:
    formula = FORMULAS.get(type(scheme.setting.protocol))
    try:
        return float(np.clip(formula(scheme, frames, laws), 0, 1)) if formula else None
    except _Unknown:
        return None


def cdf(law: LinkLaw, snrs: Any, *, is_summed: bool = False) -> Any:
    """A sum on a grid cannot place the step of a link that does not fade."""
    if law.mean and not (law.is_quasi_static or (law.fading is None and not is_summed)):
        raise _Unknown
    return law.cdf(snrs)


def summed(first: Reals, second: Reals) -> Reals:
    """The distribution function of a sum, from those of its terms on one even grid from 0."""
    between = np.convolve(np.diff(first), (second[1:] + second[:-1]) / 2)[: len(first) - 1]
    return first[0] * second + np.concatenate([[0], between])


def _half_duplex(scheme: Ideal, frames: range, laws: Laws) -> float:
    (source, destination, _), rule, needed = scheme.setting.flows[0], scheme.parameters.relaying, _needed(scheme)
    relays = scheme.job(1).relays(scheme.setting.flows[0])
    if not relays:
        return cdf(laws(source, destination), needed)
    grid = np.linspace(0, needed, _STEPS + 1)
    failing = [0.0 if rule == "perfect" else cdf(laws(source, relay), needed) for relay in relays]
    onward = [cdf(laws(relay, destination), grid, is_summed=True) for relay in relays]
    if rule == "af":
        onward = [_amplified(laws(source, relay), laws(relay, destination), grid) for relay in relays]
    elif rule != "df":
        onward = [fails + (1 - fails) * own for fails, own in zip(failing, onward, strict=True)]
    if rule == "best-relay":
        onward = [np.prod(onward, axis=0)]
    outage = reduce(summed, onward, cdf(laws(source, destination), grid, is_summed=True))[-1]
    return any_of([*failing, outage]) if rule == "df" else outage


def _successive(scheme: Ideal, frames: range, laws: Laws) -> float:
    """Only where no signals overlap."""
    (source, destination, _), relays = scheme.setting.flows[0], scheme.job(1).relays(scheme.setting.flows[0])
    if laws(source, destination).mean or any(laws(a, b).mean for a in relays for b in relays):
        raise _Unknown
    each = [chain_outage(scheme, [laws(source, relay), laws(relay, destination)]) for relay in relays]
    return fmean(each[frame % len(relays)] for frame in frames)


def _multi_hop(scheme: Ideal, frames: range, laws: Laws) -> float:
    keys, (route,) = scheme.setting.protocol, scheme.routes
    if (keys.overhearing and len(route) > 2) or (keys.reuse and keys.reuse < len(route) - 1 and frames.stop > 1):
        raise _Unknown
    return chain_outage(scheme, [laws(*hop) for hop in pairwise(route)])


def _harq(scheme: Ideal, frames: range, laws: Laws) -> float:
    keys, grid = scheme.setting.protocol, np.linspace(0, 1, _STEPS + 1)
    if scheme.job(1).relays(flow := scheme.setting.flows[0]) or keys.rounds > 32:
        raise _Unknown
    if (law := laws(*flow[:2])).lasts:
        rate = scheme.parameters.rate
        return cdf(law, _needed(scheme) / keys.rounds if keys.combining == "chase" else 2 ** (rate / keys.rounds) - 1)
    snrs = grid * _needed(scheme) if keys.combining == "chase" else np.expm1(grid * np.log1p(_needed(scheme)))
    return reduce(summed, [cdf(law, snrs, is_summed=True)] * keys.rounds)[-1]


def chain_outage(scheme: Ideal, hops: list[LinkLaw]) -> float:
    rule, needed = scheme.parameters.relaying, _needed(scheme)
    if rule == "af" and len(hops) > 1:
        if len(hops) > 2:
            raise _Unknown
        return float(_amplified(hops[0], hops[1], np.array([needed]))[0])
    return any_of([cdf(hop, needed) for hop in (hops[-1:] if rule == "perfect" else hops)])


def any_of(chances: list[float]) -> float:
    return 1.0 if max(chances) >= 1 else -math.expm1(sum(math.log1p(-chance) for chance in chances))


def _amplified(first: LinkLaw, second: LinkLaw, snrs: Reals) -> Reals:
    """The distribution of γ₁γ₂/(γ₁ + γ₂ + 1), for single antennas in Rayleigh fading (Hasna and Alouini, 2003)."""
    if not all(law.is_quasi_static and law.fading == KnownLaw() and law.branches == 1 for law in (first, second)):
        raise _Unknown
    b = np.maximum(2 * np.sqrt(snrs * (snrs + 1) / first.mean / second.mean), 1e-150)
    # ln(b·K₁(b)), by its series where rounding would swamp it.
    log_bessel = np.where(b < 1e-3, b**2 / 2 * (np.log(b / 2) + np.euler_gamma - 0.5), np.log(b * k1e(b)) - b)
    return -np.expm1(log_bessel - snrs * (1 / first.mean + 1 / second.mean))


def _needed(scheme: Ideal) -> float:
    return 2**scheme.parameters.rate - 1


FORMULAS: dict[type, Callable[[Ideal, range, Laws], float]] = {
    HalfDuplex: _half_duplex,
    Successive: _successive,
    FullDuplex: _successive,
    MultiHop: _multi_hop,
    Harq: _harq,
}
