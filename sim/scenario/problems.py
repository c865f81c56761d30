"""pydantic's findings, as messages that name the key and the remedy."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from sim.basics.errors import ImpossibleScenario, InputError, did_you_mean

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


def described_keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from described_keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field.description or ""


def _describe(problem: Mapping[str, Any], known_keys: Mapping[str, str]) -> str:
    key, value = ".".join(part for part in problem["loc"] if isinstance(part, str)), problem["input"]
    match problem["type"]:
        case "extra_forbidden":
            while isinstance(value, dict) and value:
                inner, value = next(iter(value.items()))
                key += f".{inner}"
            return f"{key}: unknown key.{did_you_mean(key, known_keys) or ' `relaysim show` lists the keys.'}"
        case "missing":
            return f"{key}: missing. {known_keys.get(key, 'Give the table, with at least its name.')}"
        case "value_error":
            message = str(problem["ctx"]["error"])
            return message if not key or message.startswith(f"{key}.") else f"{key}: {message}"
        case "model_type":
            inner_keys = [known for known in known_keys if known.startswith(f"{key}.")]
            return f"{key}: this is a table; set its keys, such as {inner_keys[0]}"
    message = re.sub(", (unable to|got a) .*", "", problem["msg"])
    for theirs, ours in _WORDING.items():
        message = message.replace(theirs, ours)
    return f"{key}: {message}, not {str(value)[:60]}"
