"""A grid of scenarios, all validated before any is run."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from sim.basics.errors import ImpossibleScenario, InputError, warn
from sim.runs.model_version import content_key
from sim.scenario.doubts import doubts_about
from sim.scenario.scenario import Scenario, ScenarioSource, nodes_and_unit, own_keys, variations_of
from sim.scenario.spelling import canonical_key
from sim.sweeps.axes import MAX_POINTS, axis_values
from sim.sweeps.positions_file import LABEL, read_positions

Axes = Mapping[str, str | Iterable[Any]]

_RIVALS = (
    ("snr_db", "ebn0_db"),
    ("snr_db", "budget."),
    ("ebn0_db", "budget."),
    ("topology.positions", "topology.g_sr"),
    ("topology.positions", "topology.g_rd"),
)


@dataclass(frozen=True)
class GridPoint:
    params: dict[str, Any]
    scenario: Scenario | None
    """None where the point is impossible."""
    reason: str | None = None
    twin: int = 0
    """How many points before it in its grid have the same scenario and label."""

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return doubts_about(self.scenario, in_sweep=True) if self.scenario else ()

    def identity(self, *question: Any, without: Iterable[str] = ()) -> str:
        """The key of its result in a store. Points with one scenario share their batches, but each keeps its row."""
        subject = self.scenario.to_dict() if self.scenario else self.params
        for table, _, key in (key.rpartition(".") for key in without if self.scenario):
            (subject.get(table, {}) if table else subject).pop(key, None)
        return content_key(subject, *question, self.params.get(LABEL), self.twin)


def grid(
    source: ScenarioSource,
    vary: Axes | None,
    positions: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> list[GridPoint]:
    """The product of the axes, the last changing fastest. A wrong key or value raises; an impossible point is kept."""
    varied = [(canonical_key(key), values) for key, values in (vary or {}).items()]
    axes, variation = (
        [[{key: value} for value in axis_values(key, values)] for key, values in varied],
        variations_of(source),
    )
    if positions is not None:
        axes.insert(0, read_positions(positions, *nodes_and_unit(source, overrides or {})))
    if (size := math.prod(map(len, axes))) > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}; take larger steps")
    _check_independent([key for axis in axes for key in axis[0]])

    for key in (key for axis in axes for key in axis[0] if key in (overrides or {})):
        warn(f"{key} is both set and varied, so the value of --set has no effect")
    points, seen = [], Counter[tuple[str, Any]]()
    for parts in product(*axes):
        params = {key: value for part in parts for key, value in part.items()}
        fixed = {key: value for key, value in (overrides or {}).items() if key not in params}
        keys = {key: value for key, value in params.items() if key != LABEL or positions is None}
        fixed = _for_these_parts(fixed, keys, axes)
        try:
            scenario = variation(fixed | keys)
            alike = repr(scenario.to_dict()), params.get(LABEL)
            points.append(GridPoint(params, scenario, twin=seen[alike]))
            seen[alike] += 1
        except ImpossibleScenario as error:
            points.append(GridPoint(params, None, str(error)))
    _report(points)
    return points


def _for_these_parts(fixed: dict[str, Any], keys: dict[str, Any], axes: list[list[dict[str, Any]]]) -> dict[str, Any]:
    """Where a code, rule or protocol is varied, a key that is set goes only to those that have it."""
    for choice in {"scheme.name", "scheme.relaying", "protocol.name"} & keys.keys():
        of_others = {
            key for axis in axes if choice in axis[0] for point in axis for key in own_keys(choice, point[choice])
        }
        fixed = {key: value for key, value in fixed.items() if key not in of_others - own_keys(choice, keys[choice])}
    return fixed


def _check_independent(keys: list[str]) -> None:
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{key} is varied twice; give all its values at once, as A,B,C")
    for rivals in _RIVALS:
        if all(any(key.startswith(rival) for key in keys) for rival in rivals):
            raise InputError(f"{rivals[0]} and {rivals[1]} replace each other; vary only one")


def _report(points: list[GridPoint]) -> None:
    scenarios = [point.scenario for point in points if point.scenario]
    if not scenarios:
        raise ImpossibleScenario(points[0].reason)
    # Doubts that differ only in their numbers are one.
    kinds: dict[str, list[str]] = {}
    for doubt in (doubt for point in points for doubt in point.warnings):
        kinds.setdefault(re.sub(r"-?[\d.]+", "", doubt), []).append(doubt)
    for doubts in kinds.values():
        share = f" (at {len(doubts)} of {len(points)} points)" if len(doubts) < len(scenarios) else ""
        warn(doubts[0] + share)
