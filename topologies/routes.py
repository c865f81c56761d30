"""The way of a flow through a network."""

from collections.abc import Callable
from typing import Any, Literal

import networkx as nx

from topologies.network import Flow, Network, outsiders_of, participants_of, power_of
from topologies.surfaces import best_gain

Routing = Literal["least-outage", "fewest-hops"]


def route_of(network: Network, flow: Flow, routing: Routing) -> tuple[str, ...]:
    """The one that is given, or else the best. Of routes with equally few hops, the one with the least outage wins.

    In Rayleigh fading a chain's outage is 1 − exp(−t · Σ 1/γ), so the least outage is the shortest path by 1/γ.
    """
    if flow.route:
        return flow.route
    whole = network
    if outsiders_of(network):
        network = network.subgraph(participants_of(network))

    def weakness(sender: str, listener: str, link: dict[str, Any]) -> float | None:
        gain = best_gain(whole, sender, listener) if "surfaces" in link else link["gain"]
        return 1 / (gain * power_of(network, sender)) if gain else None

    if _is_best_direct(network, flow, weakness):
        return flow[:2]
    usable = nx.subgraph_view(network, filter_edge=lambda a, b: best_gain(whole, a, b) > 0)
    if routing == "fewest-hops":
        hops = nx.single_source_shortest_path_length(usable, flow.source)
        usable = nx.DiGraph([(a, b, network.edges[a, b]) for a in hops for b in usable[a] if hops[b] > hops[a]])
    try:
        return tuple(nx.dijkstra_path(usable if routing == "fewest-hops" else network, *flow[:2], weakness))
    except (nx.NetworkXNoPath, nx.NodeNotFound):
        raise ValueError(_why_no_route(network, flow)) from None


def _is_best_direct(network: Network, flow: Flow, weakness: Callable[..., float | None]) -> bool:
    """It is if even the best first and last hops are worse together. That saves a search of a dense network."""
    source, destination, _ = flow
    if not network.has_edge(source, destination):
        return False
    if (direct := weakness(source, destination, network.edges[source, destination])) is None:
        return False
    into = network.pred[destination] if network.is_directed() else network[destination]
    first = (weakness(source, node, link) for node, link in network[source].items())
    last = (weakness(node, destination, link) for node, link in into.items())
    least = sum(min(each for each in hops if each is not None) for hops in (first, last))
    return direct < least


def _why_no_route(network: Network, flow: Flow) -> str:
    start = f"topology: there is no route from {flow.source} to {flow.destination}"
    if nx.has_path(network, *flow[:2]):
        return (
            f"{start} at the start, when routes are chosen: a node that moves is still beyond topology.reach. Give the"
            " flow its route, which then loses the frames that come too early, or raise topology.reach"
        )
    reached = sorted({flow.source, *nx.descendants(network, flow.source)})
    more = ", …" if len(reached) > 8 else ""
    remedy = ". Raise topology.reach, or add a relay" if network.graph.get("reach") else ""
    return f"{start}; the links reach only {', '.join(reached[:8])}{more}{remedy}"
