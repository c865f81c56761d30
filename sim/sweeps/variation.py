"""From the values on a study's axes to a scenario: as keys that are overridden, or as the arguments of a function."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping
from typing import Any

from sim.basics.digest import live_digest
from sim.basics.errors import InputError
from sim.scenario.scenario import Scenario, ScenarioSource, variations_of
from sim.store.quantities import BUILT_IN, OF_A_MEASURE, measure_in

ScenarioFunction = Callable[..., ScenarioSource]
Subject = ScenarioSource | ScenarioFunction


class Variation:
    def __init__(self, subject: Subject, quantity: str | None = None) -> None:
        """A `quantity` that is a built-in measure is added to each scenario's."""
        name = measure_in(quantity) if quantity and not quantity.startswith(OF_A_MEASURE) else None
        self._measure = name if name in BUILT_IN else None
        self.function: str | None = None
        """Its name and a digest, by which the points of one function know each other."""
        if callable(subject):
            self._function = subject
            digest = live_digest(subject, getattr(subject, "__module__", "__main__"))
            self.function = f"{getattr(subject, '__name__', 'function').strip('<>')} #{digest[:6]}"
        else:
            self._with_keys = variations_of(subject)

    def check_names(self, names: Collection[str]) -> None:
        if not self.function:
            return
        try:
            inspect.signature(self._function).bind(**dict.fromkeys(names))
        except TypeError as error:
            raise InputError(
                f"{self._name} gets the axes by name, which are {', '.join(map(str, names)) or 'none'}: {error}"
            ) from None

    def scenario_at(self, values: Mapping[str, Any]) -> Scenario:
        scenario = self._called(values) if self.function else self._with_keys(values)
        if self._measure is None or self._measure in (scenario.measures or ()):
            return scenario
        return scenario.replace({"measures": [*(scenario.measures or ()), self._measure]})

    def _called(self, values: Mapping[str, Any]) -> Scenario:
        given = self._function(**values)
        if not isinstance(given, Scenario | str | os.PathLike | Mapping):
            raise InputError(f"{self._name} must give a scenario, as Scenario.load does, and not {given!r:.60}")
        return Scenario.load(given)

    @property
    def _name(self) -> str:
        return f"the function {str(self.function).rpartition(' #')[0]}"
