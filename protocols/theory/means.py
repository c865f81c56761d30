"""The exact means of the built-in measures, for a frame that is sent once, or amplified once."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from phy.arrays import Reals
from protocols.fixed.half_duplex import HalfDuplex
from protocols.theory.hops import AMPLIFYING, Case, Distribution, Unknown, amplified, cdf
from topologies.network import eavesdroppers_of

_EDGES = np.r_[0, np.geomspace(1e-18, 1e18, 40_001)]
_SNRS = np.r_[_EDGES[1] / 2, np.sqrt(_EDGES[2:] * _EDGES[1:-1])]


def means_of(case: Case, measures: Sequence[str]) -> dict[str, float]:
    means = {}
    for name in measures:
        with suppress(Unknown):
            means[name] = _mean(case, name)
    return means


def _mean(case: Case, name: str) -> float:
    at_the_destination = _of_the_destination(case)
    if name in ("information", "sinr_db"):
        values = np.log2(1 + _SNRS) if name == "information" else 10 * np.log10(_SNRS)
        return float(np.diff(at_the_destination(_EDGES)) @ values)
    overheard = _of_the_eavesdroppers(case)
    if name == "secrecy_rate":
        return float((overheard(_SNRS) * (1 - at_the_destination(_SNRS))) @ np.diff(np.log2(1 + _EDGES)))
    factor = 2 ** (case.scheme.parameters.secrecy_rate or 0.0)
    return float(np.diff(overheard(_EDGES)) @ at_the_destination(factor * _SNRS + (factor - 1)))


def _of_the_destination(case: Case) -> Distribution:
    setting = case.scheme.setting
    source, destination, _ = flow = setting.flows[0]
    relays, direct = case.scheme.job(1).relays(flow), case.laws(source, destination)
    if type(setting.protocol) is not HalfDuplex or "scatter" in setting.network.graph:
        raise Unknown
    if not relays:
        return partial(cdf, direct, is_summed=True)
    if len(relays) > 1 or direct.mean or case.rule not in AMPLIFYING:
        raise Unknown
    return partial(amplified, case.rule, case.laws(source, relays[0]), case.laws(relays[0], destination))


def _of_the_eavesdroppers(case: Case) -> Distribution:
    """Of the best one's SNR."""
    setting = case.scheme.setting
    laws = [case.laws(setting.flows[0].source, node) for node in eavesdroppers_of(setting.network)]
    if setting.relays or not all(law.mean for law in laws):
        raise Unknown

    def distribution(snrs: Reals) -> Reals:
        return np.prod([cdf(law, snrs, is_summed=True) for law in laws], axis=0)

    return distribution
