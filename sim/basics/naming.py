"""Scenario keys and values, as tables and pictures show them."""

import re
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

LEVELS = "snr_db", "ebn0_db", "budget.power_dbm"
"""The keys that say how strong all signals are. A scenario has one of them."""


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def short_keys(keys: Iterable[str]) -> dict[str, str]:
    """Each key without the name of its table.

    >>> short_keys(["topology.positions.relay.x", "scheme.name", "scheme.detector"]).values()
    dict_values(['relay.x', 'scheme', 'detector'])
    """
    return {
        key: re.sub(
            r"^(topology\.(positions\.|links\.)?|budget\.|protocol\.(?!name)|channel\.|scheme\.(?!name))|\.name$",
            "",
            key,
        )
        for key in keys
    }


def key_in_words(key: str) -> str:
    """The dots in a node's name stay.

    >>> key_in_words("topology.links.A.B.loss_db"), key_in_words("topology.positions.10.0.0.1.x")
    ('A B loss (dB)', '10.0.0.1 x')
    """
    short = short_keys([key])[key]
    if key.startswith("topology.links."):
        short = re.sub("_db$", " (dB)", short)
    if table := re.match(r"(power|antennas)\.", short):
        return f"{table[1]} {short[table.end() :]}"
    words = (
        short.rsplit(".", 1)
        if key.count(".") > (3 if key.startswith("topology.positions.") else 4)
        else short.split(".")
    )
    return spaced(" ".join(words), key)


def spaced(text: str, key: str) -> str:
    """With spaces for underscores, unless the key has a node's name in it."""
    is_by_node = re.match(r"(topology\.(positions|links|power|antennas|movement)|timing\.down)\.", key)
    return text if is_by_node else text.replace("_", " ")


def value_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {value_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, str) and len(value) > 60 and (size := re.fullmatch(r"(\d+x\d+):\S+", value)):
        return f"{size[1]} #{zlib.crc32(value.encode()):08x}"  # A matrix's content.
    # A label from a file must not steer the terminal.
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", re.sub(r"(?<=[\d ])db(?=m?$)", "dB", str(value)))
