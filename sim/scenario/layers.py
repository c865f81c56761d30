"""Laying one table of keys over another, where some keys replace others."""

from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel

from protocols.catalogue import PROTOCOLS, SCHEMES, is_single_code
from protocols.rules import RULES
from sim.basics.errors import InputError
from sim.scenario.spelling import canonical
from sim.scenario.topology import EVERY_RELAY, Topology, position_table
from topologies.network import DESTINATION, SOURCE, relays_of

Table = dict[str, Any]
_OPERATING_POINT = {"snr_db", "ebn0_db"}
_GAINS = {"g_sr", "g_rd"}


def overridden(base: Table, layers: Iterable[Table], completed: Callable[[Table], Table]) -> Table:
    """Apply the layers in order. A new scheme, rule or protocol goes first, since it resets keys of its own."""
    for layer in sorted(layers, key=lambda layer: (scheme_name(layer) is None, not _chooses_a_part(layer))):
        if (name := scheme_name(layer)) not in (None, scheme_name(base)):
            base = completed(_for_another_scheme(base, name))
            layer = merged(layer, {"scheme": {"name": scheme_name(base)}})
        base = overlaid(base, layer)
    return base


def overlaid(base: Table, layer: Table) -> Table:
    if _OPERATING_POINT & layer.keys():
        base = {key: value for key, value in base.items() if key not in _OPERATING_POINT}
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
    """Positions replace gains, and gains replace positions."""
    if new.get("positions") is not None:
        try:
            new["positions"], before = position_table(new["positions"]), position_table(old.get("positions") or {})
        except ValueError as error:
            raise InputError(f"topology.positions: {error}") from None
        replaces_relays = EVERY_RELAY in new["positions"]
        kept = {node: at for node, at in before.items() if not replaces_relays or not node[-1].isdigit()}
        old = {key: value for key, value in old.items() if key not in _GAINS} | {"positions": kept}
    elif _GAINS & new.keys() and old.get("positions") is not None:
        network = Topology.model_validate(old).network()
        for key, end in (("g_sr", SOURCE), ("g_rd", DESTINATION)):
            old[key] = [network.edges[relay, end]["gain"] for relay in relays_of(network)] or None
        del old["positions"]
    return old, new


def _table(table: Table, key: str) -> Table:
    return table[key] if isinstance(table.get(key), dict) else {}
