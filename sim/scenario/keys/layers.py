"""Laying one table of keys over another, where some keys replace others."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel

from protocols.catalogue import PROTOCOLS, SCHEMES, is_single_code
from protocols.fixed.half_duplex import HalfDuplex
from protocols.relaying.rules import RULES
from sim.basics.errors import InputError
from sim.scenario.building.networks import Blueprint
from sim.scenario.keys.topology import EVERY_RELAY, PARALLEL_NODES, Topology, position_table
from sim.scenario.reading.networks.imported import IMPORTED, without_its_graph
from sim.scenario.reading.networks.links import key_named
from sim.scenario.reading.spelling import canonical, node_name
from topologies.network import DESTINATION, SOURCE, relays_of

Table = dict[str, Any]
_OPERATING_POINT = {"snr_db", "ebn0_db"}
_LENGTHS = {"coded_bits", "code_rate"}
_GAINS = {"g_sr", "g_rd"}
_ENDS = SOURCE, DESTINATION


def overridden(base: Table, layers: Iterable[Table], completed: Callable[[Table], Table]) -> Table:
    """Apply the layers in order. A new scheme, rule or protocol goes first, since it resets keys of its own."""
    for layer in sorted(layers, key=lambda layer: (scheme_name(layer) is None, not _chooses_a_part(layer))):
        if (name := scheme_name(layer)) not in (None, scheme_name(base)):
            base = completed(_for_another_scheme(base, name))
            layer = merged(layer, {"scheme": {"name": scheme_name(base)}})
        base = overlaid(base, layer)
    return base


def overlaid(base: Table, layer: Table) -> Table:
    if _OPERATING_POINT & layer.keys() or layer.get("budget") is not None:
        base = {key: value for key, value in base.items() if key not in _OPERATING_POINT}
    if layer.get("budget") is not None and (gains := _GAINS & _table(base, "topology").keys()):
        base = base | {"topology": {key: value for key, value in base["topology"].items() if key not in gains}}
    if _LENGTHS & _table(layer, "scheme").keys():
        base = base | {"scheme": {key: value for key, value in _table(base, "scheme").items() if key not in _LENGTHS}}
    for table, choice, parts in (("scheme", "relaying", RULES), ("protocol", "name", PROTOCOLS)):
        old, new = _table(base, table).get(choice), _table(layer, table).get(choice)
        if new not in (None, old) and str(old) in parts:
            base = base | {table: _without_defaults(base[table], parts[str(old)])}
    if topology := _table(layer, "topology"):
        old_topology, topology = _reconciled(dict(_table(base, "topology")), dict(topology))
        base, layer = base | {"topology": old_topology}, layer | {"topology": topology}
    return merged(base, layer)


def merged(base: Table, layer: Table) -> Table:
    return base | {
        key: merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in layer.items()
    }


def scheme_name(table: Table) -> Any:
    name = _table(table, "scheme").get("name")
    return name if name is None or isinstance(name, str) else str(name)


def _chooses_a_part(layer: Table) -> bool:
    return "relaying" in _table(layer, "scheme") or "name" in _table(layer, "protocol")


def _for_another_scheme(base: Table, name: str) -> Table:
    """Keep everything but the scheme keys that the user never changed, and relays that work in another way."""
    old = SCHEMES.get(str(scheme_name(base)))
    scheme = _without_defaults(_table(base, "scheme"), old.parameters_type) if old else _table(base, "scheme")
    base, topology = base | {"scheme": scheme | {"name": name}}, dict(_table(base, "topology"))
    are_codes = is_single_code(scheme_name(base)) and old is not None and old.protocols is None
    if not (are_codes and topology.get("relays")):
        topology.pop("relays", None)
    if not are_codes and (old is None or old.protocols or _table(base, "protocol").get("name") == "half-duplex"):
        base.pop("protocol", None)
    return base | {"topology": topology}


def _without_defaults(table: Table, model: type[BaseModel]) -> Table:
    defaults = canonical(model.model_construct().model_dump(warnings=False))
    return {key: value for key, value in table.items() if key not in defaults or defaults[key] != value}


def _reconciled(old: Table, new: Table) -> tuple[Table, Table]:
    """Positions replace gains, and gains replace positions. A graph or a layout replaces the relays that were."""
    if isinstance(new.get("links"), dict):
        new["links"] = _patched(old.get("links"), new["links"])
    elif new.get("links") is not None or (new.get("layout") not in (None, old.get("layout"))):
        old = without_its_graph(old, new)
        ends = {node: at for node, at in position_table(old.get("positions") or {}).items() if node in _ENDS}
        stale = {*_GAINS, "positions", "layout", "links", *["relays"] * ("links" in new)}
        kept = {"positions": ends} if ends and "links" not in new else {}
        own = {"positions": old["positions"]} if old.get("positions") and "links" in new and _is_named(old) else {}
        old = {key: value for key, value in old.items() if key not in stale} | kept | own
    if new.get("positions") is not None:
        try:
            new["positions"], before = position_table(new["positions"]), position_table(old.get("positions") or {})
        except ValueError as error:
            raise InputError(f"topology.positions: {error}") from None
        replaces_relays = EVERY_RELAY in new["positions"]
        kept = {node: at for node, at in before.items() if not (replaces_relays and re.fullmatch(r"relay\d+", node))}
        if _is_named(new) and not old.get("layout"):
            old.pop("relays", None)
        old = {key: value for key, value in old.items() if key not in _GAINS} | {"positions": kept}
    elif _GAINS & new.keys() and old.get("positions") is not None:
        if IMPORTED in old or (keys := Topology.model_validate(old)).is_any_graph:
            return old, new
        network = Blueprint(keys, HalfDuplex(name="half-duplex")).network()
        for key, end in (("g_sr", SOURCE), ("g_rd", DESTINATION)):
            old[key] = [network.edges[relay, end]["gain"] for relay in relays_of(network)] or None
        del old["positions"]
    return old, new


def _is_named(topology: Table) -> bool:
    """Whether its positions have names of the user's own."""
    positions = topology.get("positions")
    return isinstance(positions, dict) and bool(positions.keys() - set(PARALLEL_NODES))


def _patched(links: Any, changes: Table) -> list[Table]:
    """`topology.links.a.b.gain` is the gain of the link between a and b."""
    links = [dict(link) for link in links or () if isinstance(link, dict)]
    for ends, keys in changes.items():
        # A name may have dots of its own, so any dot may be the one between the two.
        dots = [place for place, character in enumerate(ends) if character == "."]
        pairs = [{node_name(ends[:place]), node_name(ends[place + 1 :])} for place in dots]
        same = [link for link in links if set(link.get("between", ())) in pairs]
        if not (same and isinstance(keys, dict)):
            there_are = ", ".join(".".join(link.get("between", ())) for link in links[:6]) or "none"
            raise InputError(
                f"topology.links.{ends}: write topology.links.A.B.gain for the link between A and B; the links"
                f" that are listed are {there_are}"
            )
        if len({frozenset(link["between"]) for link in same}) > 1:
            raise InputError(f"topology.links.{ends} fits two links; give its ends in the other order")
        replaced = set(map(key_named, keys))
        for link in same:
            for name in [name for name in link if key_named(name) in replaced]:
                del link[name]
            link.update(keys)
    return links


def _table(table: Table, key: str) -> Table:
    return table[key] if isinstance(table.get(key), dict) else {}
