"""The keys that count in a simulation, but not in an analysis.

An analysis lists what it reads, so a key that is added later warns until an analysis learns to use it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from sim.basics.errors import InputError, warn
from sim.basics.naming import LEVELS, dotted
from sim.scenario.building.timelines import use_of
from sim.scenario.doubts import chosen_by_the_user, doubts_about
from sim.scenario.scenario import Scenario

_READ_BY_ALL = "format", "frame_bits", "topology", "channel", "protocol", "scheme"


def scheme_keys(names: str) -> tuple[str, ...]:
    return tuple(f"scheme.{name}" for name in names.split())


@dataclass(frozen=True)
class Scope:
    """What an analysis takes from a scenario. A table's name stands for all its keys."""

    name: str
    also_reads: tuple[str, ...] = ()
    """Beside the network, the channel, the protocol and the scheme."""
    but_not: tuple[str, ...] = ()
    takes_from_the_scheme: Callable[[Scenario], Any] | None = None
    """If it is given, a key of the scheme counts only if it changes this. That covers a user's own code."""

    def warned(self, scenario: Scenario) -> tuple[str, ...]:
        """The scenario's warnings, and this analysis's."""
        doubts = doubts_about(scenario)
        warn(*(doubts := (*doubts, *self.doubts(scenario, doubts))))
        return doubts

    def doubts(self, scenario: Scenario, known: tuple[str, ...]) -> tuple[str, ...]:
        """Of the keys that the user set, other than those that are `known` to have no effect anywhere."""
        use = use_of(scenario)
        # Every scenario has a level, so only one that is named was meant for this analysis.
        keys = [key for key in _set_in(scenario, "", use.overridden) if key in use.overridden or key not in LEVELS]
        return tuple(
            self._warning(key)
            for key in chosen_by_the_user(scenario, use, sorted(keys))
            if not any(doubt.startswith(f"{key} has no effect") for doubt in known) and not self._counts(key, scenario)
        )

    def _warning(self, key: str) -> str:
        if key == "scheme.relaying":  # A rule may also bring a CRC, which does count.
            return f"{key} has no effect on what a relay does in {self.name}: it decodes. Simulate to see the rule"
        return f"{key} has no effect on {self.name}; it counts only in a simulation"

    def _counts(self, key: str, scenario: Scenario) -> bool:
        if _is_within(key, self.but_not) or not _is_within(key, (*_READ_BY_ALL, *self.also_reads)):
            return False
        if not (self.takes_from_the_scheme and key.startswith("scheme.")) or key == "scheme.name":
            return True
        try:
            usual = dotted(Scenario.load({"scheme.name": scenario.scheme.name}).to_dict()).get(key)
            if (other := scenario.replace({key: usual})) == scenario:
                return True
            return bool(self.takes_from_the_scheme(other) != self.takes_from_the_scheme(scenario))
        except InputError:
            return True


def _set_in(table: BaseModel, prefix: str, named: frozenset[str]) -> Iterator[str]:
    """The keys that are named, or not at their defaults."""
    for name, field in type(table).model_fields.items():
        key, value = prefix + name, getattr(table, name)
        if isinstance(value, BaseModel):
            yield from _set_in(value, f"{key}.", named)
        elif value not in (None, {}) and (value != field.default or any(_is_within(each, (key,)) for each in named)):
            yield key


def _is_within(key: str, tables: tuple[str, ...]) -> bool:
    return any(key == table or key.startswith(f"{table}.") for table in tables)
