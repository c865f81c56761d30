"""The outage of relay selection, for relays that decode and no direct link."""

import numpy as np
from scipy.special import bdtrc, chndtr, pdtr

from phy.arrays import Reals
from phy.information.link_laws import LinkLaw
from protocols.fixed.relay_selection import RelaySelection
from protocols.theory.hops import AMPLIFYING, Case, Unknown, any_of, cdf, check_rayleigh
from topologies.geometry import height
from topologies.scatter import Scatter

_MOST_CORRELATION = 0.9999  # Beyond it, the steps of the grid would show.
_STEPS, _RINGS, _TURNS = 20_000, 600, 360


def among_several(case: Case) -> float:
    keys, flow = _checked(case), case.scheme.setting.flows[0]
    relays = case.scheme.job(1).relays(flow)
    hops = [(case.laws(flow.source, relay), case.laws(relay, flow.destination)) for relay in relays]
    if keys.rule == "max-min" and case.correlation == 1:
        return _fewer_than(keys.rank, [any_of([float(cdf(law, case.needed)) for law in own]) for own in hops])
    if len(set(hops)) > 1 or hops[0][0].fading is None:
        raise Unknown
    first, second = hops[0]
    if keys.rule == "first-hop" and case.correlation == 1:
        at_the_relay = _fewer_than(keys.rank, [float(cdf(first, case.needed))] * len(hops))
        return any_of([at_the_relay, float(cdf(second, case.needed))])
    if keys.rule == "max-min" and case.correlation <= _MOST_CORRELATION:
        return _outdated(case, first, second, len(hops), keys.rank)
    raise Unknown


def among_random_relays(case: Case) -> float:
    """Those that would succeed are a Poisson process too, and max-min fails if they are fewer than its rank."""
    keys, setting = _checked(case), case.scheme.setting
    network, (source, destination, _) = setting.network, setting.flows[0]
    example = case.scheme.job(1).relays(setting.flows[0])[0]
    if keys.rule != "max-min" or case.correlation < 1 or network.graph.get("reach"):
        raise Unknown
    scatter: Scatter = network.graph["scatter"]
    disc = scatter.disc
    rings, turns = (np.arange(_RINGS) + 0.5) / _RINGS, (np.arange(_TURNS) + 0.5) / _TURNS
    places = complex(*disc.centre[:2]) + disc.radius * np.outer(rings, np.exp(2j * np.pi * turns))
    succeeding = np.ones(places.shape)
    for end, hop in ((source, (source, example)), (destination, (example, destination))):
        at, law = network.nodes[end]["position"], case.laws(*hop)
        distances = np.hypot(abs(places - complex(*at[:2])), height(at) - height(disc.centre))
        gains = scatter.gains(distances, height(at), height(disc.centre))
        succeeding *= 1 - cdf(law, case.needed * network.edges[hop]["gain"] / gains, is_summed=True)
    return float(pdtr(keys.rank - 1, disc.mean_count * np.average(succeeding.mean(axis=1), weights=rings)))


def _checked(case: Case) -> RelaySelection:
    keys, flow = case.scheme.setting.protocol, case.scheme.setting.flows[0]
    if type(keys) is not RelaySelection or case.rule in (*AMPLIFYING, "perfect") or case.laws(*flow[:2]).mean:
        raise Unknown
    return keys


def _fewer_than(rank: int, failing: list[float]) -> float:
    """The chance that fewer than `rank` relays succeed."""
    by_successes = np.ones(1)
    for chance in failing:
        by_successes = np.convolve(by_successes, [chance, 1 - chance])
    return float(by_successes[:rank].sum())


def _outdated(case: Case, first: LinkLaw, second: LinkLaw, relays: int, rank: int) -> float:
    """Given the weaker hop's measured SNR m, the other's is m plus an exponential one. The true ones are Rician."""
    check_rayleigh(first, second)
    means, kept = (first.mean, second.mean), case.correlation**2
    edges = np.r_[0, np.geomspace(1e-7 * min(case.needed, *means), 40 * max(means), _STEPS)]
    measured, weakness = (edges[1:] + edges[:-1]) / 2, 1 / first.mean + 1 / second.mean
    chances = np.diff(bdtrc(relays - rank, relays, -np.expm1(-edges * weakness)))

    def failing_at(mean: float) -> Reals:
        return chndtr(2 * case.needed / mean / (1 - kept), 2, 2 * kept * measured / mean / (1 - kept))

    def failing_above(mean: float) -> Reals:
        shares = np.exp(-edges[:-1] / mean) * -np.expm1(-np.diff(edges) / mean)
        above, failing = (np.cumsum(each[::-1])[::-1] - each / 2 for each in (shares, shares * failing_at(mean)))
        return failing / np.maximum(above, 1e-300)

    outage = 0.0
    for weaker, other in (means, means[::-1]):
        own, others = failing_at(weaker), failing_above(other)
        outage += float(chances @ (own + others - own * others)) / weaker / weakness
    return outage
