"""The links that reflecting surfaces serve."""

import math
from collections.abc import Callable
from itertools import product

from topologies.network import SURFACE, Network, surfaces_of


def reflect(network: Network, may_hear: Callable[[str, str], bool]) -> None:
    """Give each link the `surfaces` beside it. Nodes that only a surface joins get a link with the gain 0."""
    ways = network.to_directed(as_view=True)
    by_link: dict[tuple[str, str], dict[str, float]] = {}
    for surface in surfaces_of(network):
        for a, b in product(ways.pred[surface], ways.succ[surface]):
            is_between_nodes = a != b and SURFACE not in (network.nodes[a]["role"], network.nodes[b]["role"])
            if is_between_nodes and (network.has_edge(a, b) or may_hear(a, b)):
                gain = ways.edges[a, surface]["gain"] * ways.edges[surface, b]["gain"]
                by_link.setdefault((a, b), {})[surface] = network.nodes[surface]["elements"] * math.sqrt(gain)
    for (a, b), amplitudes in by_link.items():
        if not network.has_edge(a, b):
            network.add_edge(a, b, gain=0.0)
        link = network.edges[a, b]
        link["surfaces"] = tuple(amplitudes)
        link["aligned_gain"] = (math.sqrt(link["gain"]) + sum(amplitudes.values())) ** 2


def is_only_reflected(network: Network, a: str, b: str) -> bool:
    link = network.edges[a, b]
    return "surfaces" in link and not link["gain"] and "gain_at" not in link
