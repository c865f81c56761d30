"""The outage probability of the ideal code in quasi-static fading, after Laneman, Tse and Wornell (2004)."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from statistics import fmean

import numpy as np

from phy.information.link_laws import LinkLaw
from protocols.fixed.full_duplex import FullDuplex
from protocols.fixed.half_duplex import HalfDuplex
from protocols.fixed.multi_hop import MultiHop
from protocols.fixed.relay_selection import RelaySelection
from protocols.fixed.successive import Successive
from protocols.reacting.harq import Harq
from protocols.theory.hops import AMPLIFYING, Case, Unknown, amplified, any_of, cdf, summed
from protocols.theory.selection import among_random_relays, among_several

_STEPS = 2048  # The error falls as its square, and is about 1e-6 of the value for diversity order 4.


def outage_of(case: Case) -> float | None:
    setting = case.scheme.setting
    formula = among_random_relays if "scatter" in setting.network.graph else FORMULAS.get(type(setting.protocol))
    try:
        return float(np.clip(formula(case), 0, 1)) if formula else None
    except Unknown:
        return None


def _half_duplex(case: Case) -> float:
    flow, laws, rule = case.scheme.setting.flows[0], case.laws, case.rule
    direct = laws(flow.source, flow.destination)
    hops = [(laws(flow.source, relay), laws(relay, flow.destination)) for relay in case.scheme.job(1).relays(flow)]
    if not hops:
        return case.failing(direct)
    if len(hops) == 1 and not direct.mean:
        return case.chain_outage(list(hops[0]))
    if rule == "compress":
        return _compressed(case, direct, hops)
    if rule == "best-relay" and case.correlation < 1 and len(hops) > 1:
        raise Unknown
    grid = np.linspace(0, case.needed, _STEPS + 1)
    failing = [0.0 if rule == "perfect" else case.failing(first) for first, _ in hops]
    onward = [cdf(second, grid, is_summed=True) for _, second in hops]
    if rule in AMPLIFYING:
        onward = [amplified(rule, first, second, grid) for first, second in hops]
    elif rule != "df":
        onward = [fails + (1 - fails) * own for fails, own in zip(failing, onward, strict=True)]
    if rule == "best-relay":
        onward = [np.prod(onward, axis=0)]
    outage = reduce(summed, onward, cdf(direct, grid, is_summed=True))[-1]
    return any_of([*failing, outage]) if rule == "df" else outage


def _compressed(case: Case, direct: LinkLaw, hops: list[tuple[LinkLaw, LinkLaw]]) -> float:
    """Beside a direct SNR s, the relay adds 1 + s times what it would by amplifying a first hop 1 + s times weaker."""
    if len(hops) > 1:
        raise Unknown
    grid = np.linspace(0, case.needed, _STEPS + 1)
    middles = (grid[1:] + grid[:-1]) / 2
    failing = amplified("af", *hops[0], (case.needed - middles) / (1 + middles), 1 / (1 + middles))
    return float(np.diff(cdf(direct, grid, is_summed=True)) @ failing)


def _selection(case: Case) -> float:
    has_a_choice = len(case.scheme.job(1).relays(case.scheme.setting.flows[0])) > 1
    return among_several(case) if has_a_choice else _half_duplex(case)


def _successive(case: Case) -> float:
    """Only where no signals overlap."""
    flow, laws = case.scheme.setting.flows[0], case.laws
    relays = case.scheme.job(1).relays(flow)
    if laws(flow.source, flow.destination).mean or any(laws(a, b).mean for a in relays for b in relays):
        raise Unknown
    each = [case.chain_outage([laws(flow.source, relay), laws(relay, flow.destination)]) for relay in relays]
    return fmean(each[frame % len(relays)] for frame in case.frames)


def _multi_hop(case: Case) -> float:
    keys, (route,) = case.scheme.setting.protocol, case.scheme.routes
    if (keys.overhearing and len(route) > 2) or (keys.reuse and keys.reuse < len(route) - 1 and case.frames.stop > 1):
        raise Unknown
    return case.chain_outage([case.laws(*hop) for hop in pairwise(route)])


def _harq(case: Case) -> float:
    scheme, needed = case.scheme, case.needed
    keys, grid = scheme.setting.protocol, np.linspace(0, 1, _STEPS + 1)
    if scheme.job(1).relays(flow := scheme.setting.flows[0]) or keys.rounds > 32:
        raise Unknown
    if (law := case.laws(*flow[:2])).lasts:
        rate = scheme.parameters.rate
        return float(cdf(law, needed / keys.rounds if keys.combining == "chase" else 2 ** (rate / keys.rounds) - 1))
    snrs = grid * needed if keys.combining == "chase" else np.expm1(grid * np.log1p(needed))
    return reduce(summed, [cdf(law, snrs, is_summed=True)] * keys.rounds)[-1]


FORMULAS: dict[type, Callable[[Case], float]] = {
    HalfDuplex: _half_duplex,
    RelaySelection: _selection,
    Successive: _successive,
    FullDuplex: _successive,
    MultiHop: _multi_hop,
    Harq: _harq,
}
