"""Whatever a user gives as a scenario or as overrides, turned into nested tables in the one spelling."""

import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from protocols.catalogue import SCHEMES
from sim.basics.errors import InputError, did_you_mean
from sim.scenario.keys.layers import Table, merged, overlaid, scheme_name
from sim.scenario.plugins.registry import PLUGINS
from sim.scenario.presets import preset_names, preset_text
from sim.scenario.reading.matrices.reading import packed_matrix
from sim.scenario.reading.networks.graphs import is_graph, keys_of_graph
from sim.scenario.reading.parsing import parse_toml
from sim.scenario.reading.spelling import canonical, key_parts
from sim.scenario.reading.text import read_text

OWN_PART = " One of your own needs --plugin FILE, or an import of that file."


def is_preset(name: object) -> bool:
    return isinstance(name, str) and (name.lower() in PLUGINS or name.lower() in preset_names())


def table_of(source: str | os.PathLike[str] | Mapping[str, Any]) -> Table:
    if isinstance(source, Mapping):
        return _with_content(nested(canonical(source)), Path())
    if is_graph(source) and not isinstance(source, str | os.PathLike):
        raise InputError('a graph is only a topology; write Scenario.load("cooperative", {"topology": graph})')
    if is_preset(source):
        return preset(str(source).lower())
    if not os.path.exists(source):  # noqa: PTH110 - Path.exists raises for a name that is too long.
        hint = did_you_mean(Path(source).stem, preset_names()) or f" `relaysim list` shows the presets.{OWN_PART}"
        raise InputError(f"{source} is neither a preset nor a file.{hint}")
    return _with_content(nested(parse_toml(read_text(source), str(source))), Path(source).parent)


def layers_of(overrides: Mapping[str, Any]) -> list[Table]:
    return [_with_content(nested({key: value}), Path()) for key, value in canonical(overrides).items()]


def preset(name: Any) -> Table:
    """Empty if there is none of that name."""
    if not (plugin := PLUGINS.get(str(name))):
        return deepcopy(_built_in(name)) if name in preset_names() else {}
    own = merged(nested(canonical(plugin.defaults)), nested({plugin.key: name}))
    if plugin.key == "scheme.name":
        protocols, relays = SCHEMES[name].protocols, SCHEMES[name].relay_counts[0]
        bare = {"snr_db": 10.0, "topology": {"relays": relays}, "protocol": {"name": (protocols or ["half-duplex"])[0]}}
        return overlaid(bare, own)
    base = "cooperative" if plugin.key == "scheme.relaying" else "convolutional"
    return overlaid(preset(scheme_name(own) or base), own)


def completed(table: Table) -> Table:
    """The table, with the keys that it leaves out taken from the preset that its `scheme.name` names."""
    name = scheme_name(table)
    base = preset(name)
    if base and name not in SCHEMES:  # A preset such as `cooperative`, whose scheme has another name.
        table = merged(table, {"scheme": {"name": scheme_name(base)}})
    return overlaid(base, table)


def nested(table: Table) -> Table:
    """`{"a.b": 1}` to `{"a": {"b": 1}}`."""
    result: Table = {}
    for key, value in _leaves(table, ""):
        *tables, last = key_parts(key, value)
        inner = result
        for name in tables:
            if not isinstance(inner.get(name), dict):
                inner[name] = {}
            inner = inner[name]
        if not (isinstance(value, dict) and isinstance(inner.get(last), dict)):
            inner[last] = {} if isinstance(value, dict) else value
    return result


def _leaves(table: Table, prefix: str) -> Iterator[tuple[str, Any]]:
    """By dotted key. An empty table is one too."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _with_content(table: Table, folder: Path) -> Table:
    """With graphs and files replaced by what they hold, so that a scenario is whole wherever it goes."""
    topology = {"graph": table["topology"]} if is_graph(table.get("topology")) else table.get("topology")
    for key in ("graph", "file", "links") if isinstance(topology, dict) else ():
        if isinstance(topology, dict) and is_graph(topology.get(key)):
            others = {name: value for name, value in topology.items() if name != key}
            table = table | {"topology": (topology := merged(keys_of_graph(topology[key], folder), others))}
    if isinstance(scheme := table.get("scheme"), dict) and isinstance(scheme.get("matrix"), str):
        table = table | {"scheme": scheme | {"matrix": packed_matrix(scheme["matrix"], folder)}}
    return table


@cache
def _built_in(name: str) -> Table:
    return nested(parse_toml(preset_text(name), name))
