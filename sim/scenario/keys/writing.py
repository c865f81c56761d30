"""A scenario as commented TOML. The comments are the fields' descriptions, so they cannot drift from the code."""

import textwrap
from collections.abc import Iterator
from typing import Any

import tomlkit
from pydantic import BaseModel


def commented_toml(model: BaseModel, values: dict[str, Any]) -> str:
    return "\n".join(_lines(model, values, "")) + "\n"


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{tomlkit.key(key).as_string()} = {toml_value(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return tomlkit.item(value).as_string()


def _spread(value: Any) -> str:
    """A list of tables or of long words gets a line for each."""
    if isinstance(value, list) and value and (isinstance(value[0], dict) or _is_long_word(value[0])):
        return "[\n" + "".join(f"    {toml_value(item)},\n" for item in value) + "]"
    return toml_value(value)


def _is_long_word(value: Any) -> bool:
    return isinstance(value, str) and len(value) > 20


def _lines(model: BaseModel, values: dict[str, Any], prefix: str) -> Iterator[str]:
    tables = {name: value for name, value in model if isinstance(value, BaseModel)}
    for name, field in type(model).model_fields.items():
        if name not in tables:
            yield from textwrap.wrap(field.description or "", 100, initial_indent="# ", subsequent_indent="# ")
            yield f"{name} = {_spread(values[name])}" if name in values else f"# {name} = (not set)"
    for name, value in (model.model_extra or {}).items():
        yield f"{tomlkit.key(name).as_string()} = {toml_value(value)}"
    for name, table in tables.items():
        yield f"\n[{prefix}{name}]"
        yield from _lines(table, values[name], f"{prefix}{name}.")
