"""pydantic's findings, as messages that name the key and the remedy."""

import re
from collections.abc import Collection, Iterator, Mapping
from types import UnionType
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from protocols.catalogue import CHANNELS, PROTOCOLS, SCHEMES
from sim.basics.errors import ImpossibleScenario, InputError, did_you_mean
from sim.scenario.reading.sources import OWN_PART

_MOST_PROBLEMS = 8
_WORDING = {
    "Input should": "must",
    "a valid tuple": "a list",
    "a valid integer": "an integer",
    "a valid boolean": "true or false",
    "a valid ": "a ",
}


def as_input_error(error: ValidationError, known_keys: Mapping[str, str]) -> InputError:
    """`known_keys` gives the description of each dotted key."""
    lines = dict.fromkeys(_describe(problem, known_keys) for problem in error.errors()[:_MOST_PROBLEMS])
    concerns_one_key = any(problem["loc"] for problem in error.errors())
    return (InputError if concerns_one_key else ImpossibleScenario)("\n".join(lines))


def check_choice(name: object, choices: Collection[str], key: str = "") -> str:
    """Of a part, which may be a user's own. Raises ValueError."""
    if str(name) not in choices:
        hint = did_you_mean(str(name), choices) or OWN_PART
        raise ValueError(f"{key} must be one of {', '.join(choices)}, not {name}.{hint}".lstrip())
    return str(name)


def described_keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        if table := table_type(field.annotation):
            yield from described_keys(table, f"{prefix}{name}.")
        else:
            yield prefix + name, field.description or ""


def table_type(annotation: Any) -> type[BaseModel] | None:
    """Also of a table that may be left out."""
    kinds = get_args(annotation) if isinstance(annotation, UnionType) else [annotation]
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _owner(table: str, name: str) -> str | None:
    """The one part that has this key, if there is such."""
    schemes = {own: kind.parameters_type for own, kind in SCHEMES.items()}
    parts: Mapping[str, type[BaseModel]] = schemes if table == "scheme" else PROTOCOLS if table == "protocol" else {}
    owners = [own for own, keys in parts.items() if name in keys.model_fields]
    return owners[0] if len(owners) == 1 else None


def _describe(problem: Mapping[str, Any], known_keys: Mapping[str, str]) -> str:
    key, value = ".".join(part for part in problem["loc"] if isinstance(part, str)), problem["input"]
    if key.startswith(("topology.links.", "topology.flows.")) and isinstance(place := problem["loc"][2], int):
        key = key.replace("links.", f"links (number {place + 1}): ").replace("flows.", f"flows (number {place + 1}): ")
    if isinstance(value, str) and value.endswith("dbm") and key in ("snr_db", "ebn0_db"):
        return f"{key}: it is a ratio, and dBm is a power; give budget.power_dbm, with positions in metres"
    match problem["type"]:
        case "extra_forbidden":
            while isinstance(value, dict) and value:
                inner, value = next(iter(value.items()))
                key += f".{inner}"
            table, _, name = key.partition(".")
            if laws := [law for law, kind in CHANNELS.items() if table == "channel" and name in kind.model_fields]:
                return f"{key}: it needs channel.fading = {' or '.join(laws)}"
            if owner := _owner(table, name):
                return f"{key}: unknown key here; it needs {table}.name = {owner}"
            return f"{key}: unknown key.{did_you_mean(key, known_keys) or ' `relaysim show` lists the keys.'}"
        case "missing":
            advice = "Give the table, with at least its name." * (key == "scheme")
            return f"{key}: missing. {known_keys.get(key, advice)}".strip()
        case "value_error":
            message = str(problem["ctx"]["error"])
            return message if not key or message.startswith(f"{key}.") else f"{key}: {message}"
        case "model_type":
            inner_keys = [known for known in known_keys if known.startswith(f"{key}.")]
            return (
                f"{key}: this is a table; set its keys, such as {inner_keys[0]}"
                if inner_keys
                else f"{key}: give tables. {known_keys.get(key, '')}"
            )
    message = re.sub(", (unable to|got a) .*", "", problem["msg"])
    for theirs, ours in _WORDING.items():
        message = message.replace(theirs, ours)
    is_quoted_number = isinstance(value, str) and value.isdigit()
    return f"{key}: {message}, not {'the text ' * is_quoted_number}{str(value)[:60]}"
