"""The one spelling of keys and values. Everything that a user gives passes through here once."""

import re
from collections.abc import Mapping
from typing import Any

from tomlkit.items import Integer

from sim.basics.errors import InputError
from sim.scenario.text import plain


def canonical_key(key: str) -> str:
    return re.sub(r"\s*\.\s*", ".", plain(key).strip().lower()).replace("-", "_")


def canonical(value: Any) -> Any:
    """Plain dicts, lists and scalars, with keys and words in lower case."""
    if isinstance(value, Mapping):
        table = {canonical_key(str(key)): canonical(item) for key, item in value.items()}
        if len(table) < len(value):
            raise InputError(f"one key is given twice, in two spellings, among {', '.join(map(str, value))}")
        return table
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, Integer) and value.as_string().startswith(("0b", "0o", "0x")):
        return value.as_string().replace("_", "")  # As a number, the polynomial 0o13 would be read as "11".
    if isinstance(value, str):
        return plain(str(value)).strip().lower()
    if hasattr(value, "tolist"):  # numpy
        return canonical(value.tolist())
    return value.unwrap() if hasattr(value, "unwrap") else value
