"""The one spelling of keys and values. Keys and known words are case-blind; nodes and files keep their case."""

import os
import re
from collections.abc import Mapping
from typing import Any

from tomlkit.items import Integer

from phy.ldpc.matrix import Matrix
from sim.basics.errors import InputError
from sim.scenario.text import plain

STANDARD_NODE = re.compile(r"source\d*|destination|relay\d*")
# What stands under these keys is by node. The items of a list stand under the key `*`.
_BY_NODE = re.compile(r"topology\.(positions|power|antennas|movement|links(\.[^.*]+)?)|timing\.down")
_NODES = re.compile(r"topology\.(links\.\*\.between|flows(\.\*)?\.(from|to|route))(\.\*)?")
_FILES = re.compile(r"topology(\.(graph|file|links))?|scheme\.matrix")


def node_name(name: Any) -> str:
    text = "_".join(map(str, name)) if isinstance(name, tuple) else plain(str(name)).strip()
    return text.lower() if STANDARD_NODE.fullmatch(text.lower()) else text


def canonical_key(key: str, within: str = "") -> str:
    """
    >>> canonical_key("Topology.Positions.Drone-A.X"), canonical_key("Power.Relay1", "topology")
    ('topology.positions.Drone-A.x', 'power.relay1')
    """
    parts: list[str] = []
    for part in plain(key).split("."):
        is_node = _BY_NODE.fullmatch(".".join(filter(None, [within, *parts])))
        parts.append(node_name(part) if is_node else part.strip().lower().replace("-", "_"))
    return ".".join(parts)


def canonical(value: Any, key: str = "") -> Any:
    """Plain dicts, lists and scalars. `key` is where the value stands in a scenario."""
    if _NODES.fullmatch(key) and not isinstance(value, list | tuple | Mapping):
        return node_name(value)
    if key == "scheme.matrix" and not isinstance(value, str | os.PathLike | None):
        try:
            return Matrix.of_array(value).packed()
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
    if isinstance(value, Mapping):
        names = [canonical_key(node_name(name) if isinstance(name, tuple) else str(name), key) for name in value]
        if len(set(names)) < len(value):
            raise InputError(f"one key is given twice, in two spellings, among {', '.join(map(str, value))}")
        items = zip(names, value.values(), strict=True)
        return {name: canonical(item, f"{key}.{name}".lstrip(".")) for name, item in items}
    if isinstance(value, list | tuple):
        return [canonical(item, f"{key}.*") for item in value]
    if isinstance(value, Integer) and value.as_string().startswith(("0b", "0o", "0x")):
        return value.as_string().replace("_", "").lower()  # As a number, the polynomial 0o13 would be read as "11".
    if isinstance(value, str | os.PathLike):
        return str(value) if _FILES.fullmatch(key) else plain(str(value)).strip().lower()
    if hasattr(value, "tolist"):  # numpy
        return canonical(value.tolist(), key)
    return value.unwrap() if hasattr(value, "unwrap") else value
