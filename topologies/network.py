"""The graph of a source, its relays and a destination, from gains or from coordinates."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import networkx as nx

from topologies.geometry import Point, around, coincide, distance, gain_at, relay_position

Network: TypeAlias = nx.Graph
"""It is directed only if some link differs by direction. Either way, the edge (a, b) is from a to b."""

SOURCE, DESTINATION, INTERFERER, EAVESDROPPER = "source", "destination", "interferer", "eavesdropper"
SURFACE = "surface"
OUTSIDERS = INTERFERER, EAVESDROPPER, SURFACE
"""The roles that take no part in the protocol."""


class Flow(NamedTuple):
    source: str = SOURCE
    destination: str = DESTINATION
    route: tuple[str, ...] = ()
    """From its source to its destination, if the user gave one."""


class GeometryError(ValueError):
    """The nodes cannot be placed as asked."""


def relay_names(count: int) -> tuple[str, ...]:
    return tuple(f"relay{number}" for number in range(1, count + 1))


def relays_of(network: Network) -> list[str]:
    return [node for node, role in network.nodes(data="role") if role == "relay"]


def interferers_of(network: Network) -> list[str]:
    return [node for node, role in network.nodes(data="role") if role == INTERFERER]


def eavesdroppers_of(network: Network) -> list[str]:
    return [node for node, role in network.nodes(data="role") if role == EAVESDROPPER]


def surfaces_of(network: Network) -> list[str]:
    return [node for node, role in network.nodes(data="role") if role == SURFACE]


def outsiders_of(network: Network) -> list[str]:
    return [node for node, role in network.nodes(data="role") if role in OUTSIDERS]


def participants_of(network: Network) -> list[str]:
    """The nodes that take part in the protocol."""
    return [node for node, role in network.nodes(data="role") if role not in OUTSIDERS]


def power_of(network: Network, node: str) -> float:
    """Its transmit power, in units of P₀."""
    return network.nodes[node].get("power", 1.0)


def from_gains(
    g_sr: Sequence[float],
    g_rd: Sequence[float],
    antennas: Mapping[str, int],
    *,
    path_loss_exponent: float = 2.0,
    inter_relay_interference: bool = False,
    g_rr: float | None = None,
) -> Network:
    """One relay for each pair of gains, on alternate sides of the source-destination line.

    Relays with equal gains that would so meet are spread on a circle around that line.

    `antennas` is by role. A relay whose gains no geometry has gets the position None, and a line in
    `network.graph["warnings"]`.

    >>> network = from_gains([8, 8], [2, 2], dict(source=2, relay=2, destination=4), inter_relay_interference=True)
    >>> round(network.edges["relay1", "relay2"]["gain"], 2)
    9.14
    """
    gains = dict(zip(relay_names(len(g_sr)), zip(g_sr, g_rd, strict=True), strict=True))
    positions: dict[str, Point | None] = {SOURCE: (0.0, 0.0), DESTINATION: (1.0, 0.0)}
    for index, (relay, pair) in enumerate(gains.items()):
        point = relay_position(*pair, path_loss_exponent)
        positions[relay] = point and (point[0], point[1] * (-1) ** index)
    for pair in set(gains.values()):
        alike = [relay for relay in gains if gains[relay] == pair]
        if (first := positions[alike[0]]) and len({positions[relay] for relay in alike}) < len(alike):
            positions.update(zip(alike, around(first, (0.0, 0.0), (1.0, 0.0), len(alike)), strict=True))
    network = _network(gains, positions, antennas, path_loss_exponent)
    network.graph["warnings"] = [_no_geometry(network, relay) for relay in gains if positions[relay] is None]
    if inter_relay_interference:
        _link_relays(network, g_rr)
    return network


def check_apart(positions: Mapping[str, Point], scale: float) -> None:
    for a, b in combinations(positions, 2):
        if coincide(positions[a], positions[b], scale):
            raise GeometryError(f"{a} and {b} are in one place, {_text(positions[a])}; move one of them")


def cluster(nodes: Sequence[str], gain: float, **link: object) -> Network:
    """Single-antenna nodes that all hear each other with `gain`, and the destination with 1. It has no positions."""
    network = Network(warnings=[])
    network.add_nodes_from(nodes, role="cooperator", antennas=1, position=None)
    network.add_node(DESTINATION, role=DESTINATION, antennas=1, position=None)
    network.add_edges_from(combinations(nodes, 2), gain=gain, **link)
    network.add_edges_from(((node, DESTINATION) for node in nodes), gain=1.0)
    return network


def _network(
    gains: Mapping[str, tuple[float, float]],
    positions: Mapping[str, Point | None],
    antennas: Mapping[str, int],
    path_loss_exponent: float,
) -> Network:
    network = Network(path_loss_exponent=path_loss_exponent, warnings=[])
    for node in (SOURCE, *gains, DESTINATION):
        role = "relay" if node in gains else node
        network.add_node(node, role=role, antennas=antennas[role], position=positions[node])
    network.add_edge(SOURCE, DESTINATION, gain=1.0)
    for relay, (g_sr, g_rd) in gains.items():
        network.add_edge(SOURCE, relay, gain=g_sr)
        network.add_edge(relay, DESTINATION, gain=g_rd)
    return network


def _link_relays(network: Network, g_rr: float | None) -> None:
    for a, b in combinations(relays_of(network), 2):
        network.add_edge(a, b, gain=_geometrical_gain(network, a, b) if g_rr is None else g_rr)


def _geometrical_gain(network: Network, a: str, b: str) -> float:
    position = dict(network.nodes(data="position"))
    for relay in (a, b):
        if position[relay] is None:
            raise GeometryError(f"{_no_geometry(network, relay)}, so G_rr is unknown; give g_rr or change the gains")
    direct = distance(position[SOURCE], position[DESTINATION])
    if coincide(position[a], position[b], direct):
        raise GeometryError(f"the gains put {a} and {b} in one place, {_text(position[a])}; give g_rr or change them")
    return gain_at(distance(position[a], position[b]) / direct, network.graph["path_loss_exponent"])


def _no_geometry(network: Network, relay: str) -> str:
    g_sr, g_rd = (network.edges[relay, end]["gain"] for end in (SOURCE, DESTINATION))
    return f"no geometry gives {relay} g_sr = {g_sr:g} and g_rd = {g_rd:g}: its distances break the triangle inequality"


def _text(point: Point) -> str:
    return f"({', '.join(f'{coordinate + 0:g}' for coordinate in point)})"
