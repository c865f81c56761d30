"""What a scenario must know about a graph until all its keys are there, which may come after the graph."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import listed
from sim.scenario.reading.ends import END_KEYS, ends_of, with_ends
from topologies.earth import Geographic
from topologies.network import DESTINATION, SOURCE

IMPORTED = "*imported"
"""Its key in `topology`, which `settled` removes."""


@dataclass(frozen=True)
class Imported:
    origin: str
    by_node: Mapping[str, Mapping[str, object]]
    """The graph's own part of `positions`, `antennas` and `power`."""
    ids: Mapping[str, str]
    """By label, if the labels name the nodes."""
    unused: tuple[str, ...]
    """The attributes of its links that mean nothing."""
    on_earth: Geographic | None
    """Where the point (0, 0) is."""


def without_its_graph(topology: Mapping[str, Any], successor: Mapping[str, Any]) -> dict[str, Any]:
    """For other links, which must not inherit the antennas or the powers that came with these."""
    kept = dict(topology)
    if not isinstance(imported := kept.pop(IMPORTED, None), Imported):
        return kept
    for key, own in imported.by_node.items():
        if isinstance(kept.get(key), dict) and (key != "positions" or key in successor):
            kept[key] = {node: value for node, value in kept[key].items() if own.get(node) != value}
            if not kept[key]:
                del kept[key]
    return kept


def settled(table: dict[str, Any]) -> dict[str, Any]:
    """A whole scenario's table, with nothing but keys."""
    topology = table.get("topology")
    if not isinstance(topology, dict) or not isinstance(imported := topology.get(IMPORTED), Imported):
        return table
    topology = {key: value for key, value in topology.items() if key != IMPORTED}
    if isinstance(topology.get("links"), list):
        _check_for_gains(topology, imported)
        topology = _with_own_antennas(topology, imported)
        ends = {*flow_ends(topology, "from"), *flow_ends(topology, "to")}
        if not ends <= imported.ids.keys() and ends <= set(imported.ids.values()):
            topology = _named_by_id(topology, imported.ids)
    return table | {"topology": topology}


def flow_ends(topology: Mapping[str, Any], end: str) -> list[str]:
    """The nodes at the end `from` or `to` of its flows. It need not be valid."""
    flows = topology.get("flows") or [{"from": SOURCE, "to": DESTINATION}]
    return [str(flow.get(end)) for flow in (flows if isinstance(flows, list) else [flows]) if isinstance(flow, dict)]


def _check_for_gains(topology: Mapping[str, Any], imported: Imported) -> None:
    if imported.unused and not topology.get("positions"):
        for a, b in (ends_of(link) for link in topology["links"] if link.keys() <= set(END_KEYS)):
            raise InputError(
                f"{imported.origin}: the link between {a} and {b} has no gain, since {listed(imported.unused)} cannot"
                " give one. Name an attribute or a column gain, gain_db or loss_db, or give the nodes positions"
            )


def _with_own_antennas(topology: dict[str, Any], imported: Imported) -> dict[str, Any]:
    """The antennas of a graph's node called source are not those of every source."""
    antennas, own = topology.get("antennas"), imported.by_node.get("antennas", {})
    for role, end in ((SOURCE, "from"), (DESTINATION, "to")):
        if isinstance(antennas, dict) and own.get(role, 1) != 1 and role in flow_ends(topology, end):
            antennas = dict.fromkeys(flow_ends(topology, end), 1) | antennas
            topology = topology | {"antennas": antennas}
    return topology


def _named_by_id(topology: dict[str, Any], ids: Mapping[str, str]) -> dict[str, Any]:
    """For flows that name the nodes by their ids."""
    links = [with_ends(link, *(ids[node] for node in ends_of(link))) for link in topology["links"]]
    tables = {
        key: {ids.get(node, node): value for node, value in topology[key].items()}
        for key in ("positions", "antennas", "power")
        if isinstance(topology.get(key), dict)
    }
    return topology | tables | {"links": links}
