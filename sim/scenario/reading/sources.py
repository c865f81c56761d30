"""Whatever a user gives as a scenario or as overrides, turned into nested tables in the one spelling."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from phy.channel.recording import PACKED
from sim.basics.errors import InputError, did_you_mean
from sim.scenario.presets import preset_names
from sim.scenario.reading.matrices.reading import packed_matrix
from sim.scenario.reading.networks.graphs import is_graph, keys_of_graph
from sim.scenario.reading.parsing import parse_toml
from sim.scenario.reading.spelling import canonical, key_parts
from sim.scenario.reading.text import read_text

Table = dict[str, Any]
OWN_PART = " One of your own needs --plugin FILE, or an import of that file."


def table_of(source: str | os.PathLike[str] | Mapping[str, Any]) -> Table:
    """Of a file or a dict."""
    if isinstance(source, Mapping):
        return _with_content(nested(canonical(source)), Path())
    if is_graph(source) and not isinstance(source, str | os.PathLike):
        raise InputError('a graph is only a topology; write Scenario.load("cooperative", {"topology": graph})')
    if not os.path.exists(source):  # noqa: PTH110 - Path.exists raises for a name that is too long.
        hint = did_you_mean(Path(source).stem, preset_names()) or f" `relaysim list` shows the presets.{OWN_PART}"
        raise InputError(f"{source} is neither a preset nor a file.{hint}")
    return _with_content(nested(parse_toml(read_text(source), str(source))), Path(source).parent)


def layers_of(overrides: Mapping[str, Any]) -> list[Table]:
    return [_with_content(nested({key: value}), Path()) for key, value in canonical(overrides).items()]


def merged(base: Table, layer: Table) -> Table:
    return base | {
        key: merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in layer.items()
    }


def inner(table: Table, key: str) -> Table:
    """Empty if it has no table there."""
    return table[key] if isinstance(table.get(key), dict) else {}


def tables_of_links(table: Table) -> list[Table]:
    links = inner(table, "topology").get("links")
    listed = links.values() if isinstance(links, dict) else links if isinstance(links, list) else ()
    return [link for link in listed if isinstance(link, dict)]


def nested(table: Table) -> Table:
    """`{"a.b": 1}` to `{"a": {"b": 1}}`."""
    result: Table = {}
    for key, value in _leaves(table, ""):
        *tables, last = key_parts(key, value)
        holder = result
        for name in tables:
            if not isinstance(holder.get(name), dict):
                holder[name] = {}
            holder = holder[name]
        if not (isinstance(value, dict) and isinstance(holder.get(last), dict)):
            holder[last] = {} if isinstance(value, dict) else value
    return result


def _leaves(table: Table, prefix: str) -> Iterator[tuple[str, Any]]:
    """By dotted key. An empty table is one too."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _with_content(table: Table, folder: Path) -> Table:
    """With graphs and matrices replaced by what they hold, so that a scenario is whole wherever it goes."""
    topology = {"graph": table["topology"]} if is_graph(table.get("topology")) else inner(table, "topology")
    for key in ("graph", "file", "links"):
        if is_graph(topology.get(key)):
            others = {name: value for name, value in topology.items() if name != key}
            topology = merged(keys_of_graph(topology[key], folder), others)
            table = table | {"topology": topology}
    if isinstance(matrix := inner(table, "scheme").get("matrix"), str):
        table["scheme"]["matrix"] = packed_matrix(matrix, folder)
    # Only the channel knows what its file holds, and another layer may choose that.
    for own in (inner(table, "channel"), *tables_of_links(table)):
        if isinstance(own.get("file"), str) and not PACKED.fullmatch(own["file"]):
            own["file"] = str(folder / Path(own["file"]).expanduser())
    return table
