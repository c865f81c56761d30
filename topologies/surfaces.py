"""The links that reflecting surfaces serve."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from operator import itemgetter
from typing import Any

from topologies.network import SURFACE, Network, surfaces_of


def reflect(network: Network, may_hear: Callable[[str, str], bool]) -> None:
    """Give each link the `surfaces` beside it. Nodes that only a surface joins get a link with the gain 0."""
    ways = network.to_directed(as_view=True)
    by_link: dict[tuple[str, str], list[str]] = {}
    for surface in surfaces_of(network):
        for a, b in product(ways.pred[surface], ways.succ[surface]):
            is_between_nodes = a != b and SURFACE not in (network.nodes[a]["role"], network.nodes[b]["role"])
            if is_between_nodes and (network.has_edge(a, b) or may_hear(a, b)):
                by_link.setdefault((a, b), []).append(surface)
    for (a, b), surfaces in by_link.items():
        if not network.has_edge(a, b):
            network.add_edge(a, b, gain=0.0)
        network.edges[a, b]["surfaces"] = tuple(surfaces)


def best_gain(
    network: Network, a: str, b: str, gain_of: Callable[[Mapping[str, Any]], float] = itemgetter("gain")
) -> float:
    """The link's own; or with surfaces beside it, what all its paths would give in phase and with no fading."""
    link = network.edges[a, b]
    if "surfaces" not in link:
        return gain_of(link)
    amplitude = math.sqrt(gain_of(link))
    for surface in link["surfaces"]:
        of_an_element = gain_of(network.edges[a, surface]) * gain_of(network.edges[surface, b])
        amplitude += network.nodes[surface]["elements"] * math.sqrt(of_an_element)
    return amplitude**2


def hops_of(network: Network, a: str, b: str) -> list[tuple[str, str]]:
    """The link itself, and the two hops by way of each of its surfaces."""
    surfaces = network.edges[a, b].get("surfaces", ())
    return [(a, b), *(hop for surface in surfaces for hop in ((a, surface), (surface, b)))]


def is_only_reflected(network: Network, a: str, b: str) -> bool:
    link = network.edges[a, b]
    return "surfaces" in link and not link["gain"] and "gain_at" not in link
