"""A network's reflecting surfaces, from their keys."""

import math
from collections.abc import Callable, Mapping

from sim.scenario.keys.graph import Surface
from topologies.network import Network
from topologies.surfaces import reflect


def add_surfaces(network: Network, surfaces: Mapping[str, Surface], may_hear: Callable[[str, str], bool]) -> None:
    """They have their nodes and links already. Raises `ValueError`."""
    for node, surface in surfaces.items():
        network.nodes[node].update(elements=surface.elements, phase_bits=surface.phase_bits)
    for a, b, gain in network.edges(data="gain"):
        if a in surfaces and b in surfaces:
            raise ValueError(
                f"topology.links: {a} and {b} are both surfaces, and a path meets only one; remove that link"
            )
        if math.isinf(gain) and (a in surfaces or b in surfaces):
            raise ValueError(f"topology.links: the gains of a surface multiply, so that from {a} to {b} must be finite")
    reflect(network, may_hear)
    if network.graph.get("has_distances") and not network.graph["is_in_metres"]:
        network.graph["warnings"] += [_relative_gains(node) for node in surfaces if network.nodes[node]["position"]]


def _relative_gains(surface: str) -> str:
    return (
        f"topology.surfaces: the gains of {surface} are relative to the direct link's, so their product leaves out a"
        " path's loss, and one element can beat that link. Give a [budget] with positions in metres, or give"
        " topology.links with the gains of one element"
    )
