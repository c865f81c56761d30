"""The scenarios among which `optimise` chooses."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from sim.basics.errors import ImpossibleScenario, InputError
from sim.runs.batches import importance_of
from sim.scenario.plugins.registry import notice_edits, refuse_outdated
from sim.scenario.reading.spelling import canonical_key
from sim.scenario.scenario import Scenario
from sim.sweeps.grid import GridPoint, check_keys, report_on
from sim.sweeps.optimum.landscape import Place, first_places
from sim.sweeps.optimum.spans import Bounds, Span, Value
from sim.sweeps.sweeping import check_quantity
from sim.sweeps.variation import Subject, Variation

MOST_SPANS = 4
_SOMEWHERE = 0.5315  # A share that is unlikely to give a whole number.


class Terrain:
    """Construction raises `InputError` for what is wrong everywhere. A single place that is wrong is only skipped."""

    def __init__(
        self, subject: Subject, over: Mapping[str, Bounds], overrides: Mapping[str, Any], quantity: str, sampling: str
    ) -> None:
        if not (isinstance(over, Mapping) and 0 < len(over) <= MOST_SPANS):
            raise InputError(
                f"give 1 to {MOST_SPANS} names to optimise, as {{name: (low, high)}} or --over KEY=LOW:HIGH"
            )
        notice_edits()
        self.names = list(over) if callable(subject) else list(map(canonical_key, over))
        if not callable(subject):
            check_keys(self.names, subject, overrides)
        self._variation, self._sampling = Variation(subject, quantity), sampling
        self._variation.check_names(self.names)
        self._fixed = {key: value for key, value in overrides.items() if key not in self.names}
        self._seen, self._points = Counter[tuple[str, Any]](), dict[Place, GridPoint]()
        self.spans = self._with_whole_numbers(list(map(Span.of, self.names, over.values())))
        self.first_places = first_places(self.spans)
        self._check(list(map(self.point_at, self.first_places)), quantity)

    def values_at(self, place: Sequence[float]) -> dict[str, Value]:
        return self._values(self.spans, place)

    def point_at(self, place: Place) -> GridPoint:
        if place not in self._points:
            values = self.values_at(place)
            self._points[place] = GridPoint(values, partial(self._made, values), self._seen, self._variation.function)
        return self._points[place]

    def fresh_point_at(self, place: Place) -> GridPoint:
        """With the next seed."""
        own = self.point_at(place)
        assert own.scenario
        make = partial(own.scenario.replace, {"seed": (own.scenario.seed + 1) % 2**63})
        fresh = GridPoint(own.params, make, self._seen, own.function)
        vars(fresh)["warnings"] = own.warnings  # The user has not set that seed.
        return fresh

    @property
    def skipped(self) -> list[GridPoint]:
        return [point for point in self._points.values() if point.reason]

    def _made(self, values: Mapping[str, Value]) -> Scenario:
        scenario = self._variation.scenario_at({**self._fixed, **values})
        if self._sampling == "importance":
            importance_of(scenario)
        return scenario

    def _values(self, spans: Sequence[Span], place: Sequence[float]) -> dict[str, Value]:
        return {name: span.value_at(share) for name, span, share in zip(self.names, spans, place, strict=True)}

    def _with_whole_numbers(self, spans: list[Span]) -> list[Span]:
        """Spans between whole numbers take only those, if a scenario with a fraction there is refused."""
        kinds = [[span, *[replace(span, is_whole=True)] * (span.low % 1 == span.high % 1 == 0)] for span in spans]
        for each in sorted(product(*kinds), key=lambda each: sum(span.is_whole for span in each)):
            if not self._is_refused(self._values(each, [_SOMEWHERE] * len(spans))):
                return list(each)
        return spans

    def _is_refused(self, values: Mapping[str, Value]) -> bool:
        try:
            self._variation.scenario_at({**self._fixed, **values})
        except ImpossibleScenario:
            return False
        except (InputError, TypeError, ArithmeticError):
            return True
        return False

    def _check(self, points: Sequence[GridPoint], quantity: str) -> None:
        if not (scenarios := [point.scenario for point in points if point.scenario]):
            raise InputError(points[len(points) // 2].reason)
        if len(scenarios) > 1 and all(scenario == scenarios[0] for scenario in scenarios):
            raise InputError(f"the scenario does not depend on {' or '.join(self.names)}")
        refuse_outdated(scenario.to_dict() for scenario in scenarios)
        check_quantity(quantity, scenarios)
        report_on(list(points), is_all=True)
