"""A scenario: everything that decides the outcome of a timeline."""

import os
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError, model_validator

from protocols.contracts.schedules import Schedule, with_guards
from sim.basics.errors import InputError
from sim.basics.naming import dotted
from sim.scenario.building.consistency import check_and_complete
from sim.scenario.building.parts import scheme_of, timing_of
from sim.scenario.building.timelines import network_of, noise_dbm, snr_db_of
from sim.scenario.keys.layers import completed, finished, is_preset, overridden, preset
from sim.scenario.keys.problems import as_input_error
from sim.scenario.keys.root import Origin, ScenarioKeys, known_keys
from sim.scenario.keys.writing import commented_toml
from sim.scenario.reading.networks.site import Site
from sim.scenario.reading.sources import Table, layers_of, table_of
from topologies.network import Network


class Scenario(ScenarioKeys):
    """Immutable and validated. Get one from `Scenario.load`, and variations from `replace`.

    >>> Scenario.load("ir-dst", {"topology.g_sr": "10 dB"}).network().edges["source", "relay1"]
    {'gain': 10.0}
    """

    @classmethod
    def load(cls, source: "ScenarioSource", overrides: Mapping[str, Any] | None = None) -> "Scenario":
        """From a preset's name, a TOML file or a dict, with overrides by dotted key. Raises `InputError`."""
        if isinstance(source, Scenario):
            return source.replace(overrides) if overrides else source
        return variations_of(source)(overrides or {})

    def replace(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, such as `{"snr_db": -10, "topology.g_rd": 4}`."""
        return _validated(self.to_dict, overrides, self._origin)

    @property
    def file(self) -> Path | None:
        """The one that it was loaded from, which no result may overwrite."""
        return self._origin.file

    def __repr__(self) -> str:
        level = f"{self.budget.power_dbm:g} dBm" if self.budget else f"SNR {snr_db_of(self):.4g} dB"
        relays = "at random" if self.topology.layout == "poisson" else len(scheme_of(self).setting.relays)
        parts = f"{self.scheme.name}, {self.protocol.name}, relays: {relays}"
        return f"<Scenario {parts}, {self.frames} × {self.frame_bits:,} bits at {level}; to_toml() has every key>"

    __str__ = __repr__

    def to_toml(self) -> str:
        """Complete and commented."""
        return commented_toml(self, self.to_dict())

    def network(self) -> Network:
        """The networkx graph: `role`, `antennas`, `power` and `position` on the nodes, and `gain` on the edges.

        It is directed if some link serves one direction. With the layout `poisson`, it is an example.
        """
        return network_of(self)

    def schedule(self) -> Schedule:
        """As planned. A run leaves out the slots on request that nobody asked for. A protocol that reacts has none."""
        scheme = scheme_of(self)
        return with_guards(scheme.on_the_air(scheme.schedule(self.frames)), timing_of(self).guard)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        check_and_complete(self)
        return self


ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def variations_of(source: ScenarioSource) -> Callable[[Mapping[str, Any]], Scenario]:
    """Read the source once, and give a function from overrides to scenarios. The source need not be valid alone."""
    if isinstance(source, Scenario):
        return source.replace
    table, is_file = _table_of(source), not isinstance(source, Mapping) and not is_preset(source)
    base, origin = cache(lambda: completed(table)), Origin(Path(str(source)).absolute() if is_file else None)
    return lambda overrides: _validated(base, overrides, origin)


def site_of(source: ScenarioSource, overrides: Mapping[str, Any]) -> Site:
    """What a table of positions must fit. The scenario need not be valid yet."""
    base = source.to_dict() if isinstance(source, Scenario) else completed(_table_of(source))
    return Site.of(overridden(base, layers_of(overrides)))


def at_snr(scenario: Scenario, snr_db: float) -> Scenario:
    """With a budget, at the power that gives this SNR."""
    if not scenario.budget:
        return scenario.replace({"snr_db": snr_db})
    return scenario.replace({"budget.power_dbm": round(snr_db + noise_dbm(scenario), 9)})


def _table_of(source: str | os.PathLike[str] | Mapping[str, Any]) -> Table:
    return preset(str(source).lower()) if is_preset(source) else table_of(source)


def _validated(base: Callable[[], Table], overrides: Mapping[str, Any], origin: Origin) -> Scenario:
    table: Table = {}
    try:
        layers = layers_of(overrides)
        table = finished(overridden(base(), layers))
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise as_input_error(error, known_keys(table)) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    scenario._origin = Origin(origin.file, origin.overridden.union(*map(dotted, layers)))
    return scenario
