"""Marks for keys that count only sometimes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Needs:
    """Marks a key that counts only if `holds(use)`, as in `Annotated[float, Needs(...)]`. Else setting it warns."""

    holds: Callable[[Any], object]
    """It gets a `Use`: `use["channel.fading"]` is the value of any key."""
    remedy: str
    """It completes "it counts only …"."""


WITH_RELAYS = Needs(lambda use: use.relays, "with topology.relays above 0")


def when(key: str, *values: object) -> Needs:
    return Needs(lambda use: use[key] in values, f"with {key} = {' or '.join(map(str, values))}")


def unless(key: str, value: object) -> Needs:
    return Needs(lambda use: use[key] != value, f"with another {key} than {value}")
