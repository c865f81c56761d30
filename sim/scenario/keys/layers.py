"""Laying tables of keys over each other: a preset, a scenario's own, and its overrides. Some keys replace others."""

import re
from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from pydantic import BaseModel

from protocols.catalogue import CHANNELS, PROTOCOLS, SCHEMES, is_single_code
from protocols.channels.trace import Trace
from protocols.precoding.precoders import PRECODERS
from protocols.relaying.rules import RULES
from sim.basics.errors import InputError
from sim.scenario.keys.channel import OF_THE_CLASSICAL, ChannelKeys
from sim.scenario.keys.placing import gains_of_the_relays
from sim.scenario.keys.timing import TimingKeys
from sim.scenario.keys.topology import EVERY_RELAY, PARALLEL_NODES, Topology, position_table
from sim.scenario.plugins.registry import PLUGINS
from sim.scenario.presets import preset_names, preset_text
from sim.scenario.reading.ends import ends_of, is_one_way
from sim.scenario.reading.networks.imported import IMPORTED, settled, without_its_graph
from sim.scenario.reading.networks.links import key_named
from sim.scenario.reading.parsing import parse_toml
from sim.scenario.reading.sources import Table, inner, merged, nested, tables_of_links
from sim.scenario.reading.spelling import canonical, node_name
from sim.scenario.reading.traces import packed_trace
from topologies.network import DESTINATION, SOURCE

_OPERATING_POINT = {"snr_db", "ebn0_db"}
_LENGTHS = {"coded_bits", "code_rate"}
_GAINS = {"g_sr", "g_rd"}
_ENDS = SOURCE, DESTINATION
_OUTSIDERS = "interferers", "eavesdroppers", "surfaces"
_DECISIVE = (
    ("scheme", "relaying"),
    ("scheme", "precoding"),
    ("protocol", "name"),
    ("channel", "fading"),
    *(("topology", key) for key in _OUTSIDERS),
)
"""Keys that change what others mean."""
_PARTS_WITH_KEYS: tuple[tuple[str, str, Mapping[str, type[BaseModel] | None]], ...] = (
    ("scheme", "relaying", RULES),
    ("scheme", "precoding", PRECODERS),
    ("protocol", "name", PROTOCOLS),
)


def is_preset(name: object) -> bool:
    return isinstance(name, str) and (name.lower() in PLUGINS or name.lower() in preset_names())


def preset(name: object) -> Table:
    """Empty if there is none of that name."""
    if not (plugin := PLUGINS.get(str(name))):
        return deepcopy(_built_in(name)) if name in preset_names() else {}
    own = merged(nested(canonical(plugin.defaults)), nested({plugin.key: name}))
    if plugin.key == "scheme.name":
        scheme = SCHEMES[plugin.name]
        protocol = scheme.protocols[0] if scheme.protocols else "half-duplex"
        bare = {"snr_db": 10.0, "topology": {"relays": scheme.relay_counts[0]}, "protocol": {"name": protocol}}
        return _overlaid(bare, own)
    if plugin.key == "protocol.rule":
        own = merged({"protocol": {"name": "relay-selection"}, "topology": {"relays": 3}}, own)
    base = "cooperative" if plugin.key in ("scheme.relaying", "protocol.rule") else "convolutional"
    return _overlaid(preset(_scheme_name(own) or base), own)


def completed(table: Table) -> Table:
    """The table, with the keys that it leaves out taken from the preset that its `scheme.name` names."""
    name = _scheme_name(table)
    base = preset(name)
    if base and name not in SCHEMES:  # A preset such as `cooperative`, whose scheme has another name.
        table = merged(table, {"scheme": {"name": _scheme_name(base)}})
    return _overlaid(base, table)


def overridden(base: Table, layers: Iterable[Table]) -> Table:
    """Apply the layers in order. One that chooses a part goes first, since it resets keys of its own."""
    for layer in sorted(layers, key=_rank):
        if (name := _scheme_name(layer)) not in (None, _scheme_name(base)):
            base = completed(_for_another_scheme(base, name))
            layer = merged(layer, {"scheme": {"name": _scheme_name(base)}})
        base = _overlaid(base, layer)
    return base


def finished(table: Table) -> Table:
    """With what could be settled only once all keys were there."""
    table = settled(table)
    if any("file" in own for own in (inner(table, "channel"), *tables_of_links(table))):
        table = deepcopy(table)
        for own in (inner(table, "channel"), *tables_of_links(table)):
            law = own.get("fading", inner(table, "channel").get("fading"))
            if isinstance(own.get("file"), str) and CHANNELS.get(str(law)) is Trace:
                own["file"] = packed_trace(own["file"])
    return table


def _rank(layer: Table) -> int:
    if _scheme_name(layer) is not None:
        return 0
    return 1 if "ofdm" in layer or any(key in inner(layer, table) for table, key in _DECISIVE) else 2


def _overlaid(base: Table, layer: Table) -> Table:
    has_budget = layer.get("budget") is not None
    if has_budget or _OPERATING_POINT & layer.keys():
        base = _without(base, _OPERATING_POINT)
    if has_budget and inner(base, "topology"):
        base = base | {"topology": _without(base["topology"], _GAINS)}
    if _LENGTHS & inner(layer, "scheme").keys():
        base = base | {"scheme": _without(inner(base, "scheme"), _LENGTHS)}
    if layer.get("ofdm") is not None and inner(base, "timing"):
        base = base | {"timing": _without_defaults(base["timing"], TimingKeys)}
    for table, choice, parts in _PARTS_WITH_KEYS:
        old, new = inner(base, table).get(choice), inner(layer, table).get(choice)
        if new not in (None, old) and (part := parts.get(str(old))):
            base = base | {table: _without_defaults(base[table], part)}
    if inner(layer, "channel").get("fading") not in (None, inner(base, "channel").get("fading")):
        base = base | {"channel": _for_another_law(inner(base, "channel"), layer["channel"]["fading"])}
    if topology := inner(layer, "topology"):
        old_topology, topology = _reconciled(dict(inner(base, "topology")), dict(topology))
        base, layer = base | {"topology": old_topology}, layer | {"topology": topology}
    return merged(base, layer)


def _scheme_name(table: Table) -> Any:
    name = inner(table, "scheme").get("name")
    return name if name is None or isinstance(name, str) else str(name)


@cache
def _built_in(name: str) -> Table:
    return nested(parse_toml(preset_text(name), name))


def _for_another_scheme(base: Table, name: str) -> Table:
    """Keep everything but the scheme keys that the user never changed, and relays that work in another way."""
    old = SCHEMES.get(str(_scheme_name(base)))
    scheme = _without_defaults(inner(base, "scheme"), old.parameters_type) if old else inner(base, "scheme")
    base, topology = base | {"scheme": scheme | {"name": name}}, dict(inner(base, "topology"))
    are_codes = is_single_code(_scheme_name(base)) and old is not None and old.protocols is None
    if not (are_codes and topology.get("relays")):
        topology.pop("relays", None)
    if not are_codes and (old is None or old.protocols or inner(base, "protocol").get("name") == "half-duplex"):
        base.pop("protocol", None)
    return base | {"topology": topology}


def _for_another_law(channel: Table, name: object) -> Table:
    """The old law's own keys go with it, unless the new one has them too and they were set."""
    old, new = CHANNELS.get(str(channel.get("fading"))), CHANNELS.get(str(name))
    channel = _without_defaults(channel, ChannelKeys)
    if old is None or new is None:
        return channel
    only_its_own = old.model_fields.keys() - new.model_fields.keys() - set(OF_THE_CLASSICAL)
    return _without(_without_defaults(channel, old), only_its_own)


def _without(table: Table, keys: Iterable[str]) -> Table:
    unwanted = set(keys)
    return {key: value for key, value in table.items() if key not in unwanted}


def _without_defaults(table: Table, model: type[BaseModel]) -> Table:
    defaults = canonical(model.model_construct().model_dump(warnings=False))
    return {key: value for key, value in table.items() if key not in defaults or defaults[key] != value}


def _reconciled(old: Table, new: Table) -> tuple[Table, Table]:
    """Positions replace gains, and gains replace positions. A graph or a layout replaces the relays that were.

    The positions of interferers, eavesdroppers and surfaces stand beside all of those.
    """
    outsiders: set[str] = set()
    for key in _OUTSIDERS:
        names = new.get(key, old.get(key)) or ()
        if isinstance(names, dict):  # A table by node is laid over the old one.
            names = [*inner(old, key), *names]
        outsiders.update(map(str, names) if isinstance(names, list | tuple) else [str(names)])
    beside = merged(_taken_out(old, outsiders), _taken_out(new, outsiders))
    if isinstance(new.get("links"), dict):
        new["links"] = _patched(old.get("links"), new["links"])
    elif new.get("links") is not None or (new.get("layout") not in (None, old.get("layout"))):
        old = _for_another_graph(old, new)
    if new.get("positions") is not None:
        old = _for_positions(old, new)
    elif _GAINS & new.keys() and old.get("positions") is not None and IMPORTED not in old:
        keys = Topology.model_validate(old)
        old = old if keys.is_any_graph else _without(old, ["positions"]) | gains_of_the_relays(keys)
    if beside:
        new["positions"] = (new.get("positions") or {}) | beside
    return old, new


def _taken_out(topology: Table, nodes: set[str]) -> Table:
    """The positions of these nodes."""
    if not (nodes & inner(topology, "positions").keys()):
        return {}
    positions = _positions_in(topology)
    topology["positions"] = _without(positions, nodes)
    if not topology["positions"]:
        del topology["positions"]
    return _without(positions, positions.keys() - nodes)


def _for_another_graph(old: Table, new: Table) -> Table:
    old = without_its_graph(old, new)
    if "links" in new:
        kept = old["positions"] if _is_named(old) else {}
        stale = {*_GAINS, "positions", "layout", "links", "relays"}
    else:
        kept = {node: at for node, at in _positions_in(old).items() if node in _ENDS}
        stale = {*_GAINS, "positions", "layout", "links"}
    if old.get("layout") == "poisson":
        stale |= {"density", "radius"}
    return _without(old, stale) | ({"positions": kept} if kept else {})


def _for_positions(old: Table, new: Table) -> Table:
    new["positions"], kept = _positions_in(new), _positions_in(old)
    if EVERY_RELAY in new["positions"]:
        kept = {node: at for node, at in kept.items() if not re.fullmatch(r"relay\d+", node)}
    replaced = {*_GAINS, "relays"} if _is_named(new) and not old.get("layout") else _GAINS
    return _without(old, replaced) | {"positions": kept}


def _positions_in(topology: Table) -> Table:
    try:
        return position_table({} if topology.get("positions") is None else topology["positions"])
    except ValueError as error:
        raise InputError(f"topology.positions: {error}") from None


def _is_named(topology: Table) -> bool:
    """Whether its positions have names of the user's own."""
    return bool(inner(topology, "positions").keys() - set(PARALLEL_NODES))


def _patched(links: Any, changes: Table) -> list[Table]:
    """`topology.links.a.b.gain` is the gain of the link between a and b, or of that from a to b."""
    links = [dict(link) for link in links or () if isinstance(link, dict)]
    for ends, keys in changes.items():
        # A name may have dots of its own, so any dot may be the one between the two.
        dots = [place for place, character in enumerate(ends) if character == "."]
        pairs = {(node_name(ends[:place]), node_name(ends[place + 1 :])) for place in dots}
        same = [link for link in links if pairs & _ways(link)]
        if not (same and isinstance(keys, dict)):
            there_are = ", ".join(".".join(ends_of(link)) for link in links[:6]) or "none"
            raise InputError(
                f"topology.links.{ends}: write topology.links.A.B.gain for the link between A and B; the links"
                f" that are listed are {there_are}"
            )
        if len({frozenset(ends_of(link)) for link in same}) > 1:
            raise InputError(f"topology.links.{ends} fits two links; give its ends in the other order")
        replaced = set(map(key_named, keys))
        for link in same:
            for name in [name for name in link if key_named(name) in replaced]:
                del link[name]
            link.update(keys)
    return links


def _ways(link: Table) -> set[tuple[str, ...]]:
    return {ends_of(link)} if is_one_way(link) else {ends_of(link), ends_of(link)[::-1]}
