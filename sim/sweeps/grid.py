"""A grid of scenarios. All are checked before any is run; or of a large grid, a sample."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from sim.basics.errors import ImpossibleScenario, InputError, warn
from sim.runs.batches import importance_of
from sim.runs.model_version import content_key
from sim.scenario.doubts import doubts_about
from sim.scenario.keys.root import CHOICES, own_keys
from sim.scenario.plugins.registry import notice_edits, refuse_outdated
from sim.scenario.reading.networks.links import meaning_of_key
from sim.scenario.reading.spelling import canonical_key
from sim.scenario.scenario import Scenario, ScenarioSource, site_of
from sim.sweeps.axes import MAX_POINTS, argument_values, axis_values
from sim.sweeps.positions_file import LABEL, read_positions
from sim.sweeps.variation import Subject, Variation

Axes = Mapping[str, str | Iterable[Any]]
Axis = list[dict[str, Any]]

_RIVALS = (
    ("snr_db", "ebn0_db"),
    ("snr_db", "budget."),
    ("ebn0_db", "budget."),
    ("topology.positions", "topology.g_sr"),
    ("topology.positions", "topology.g_rd"),
)


_CHECKED_AT_ONCE, _SAMPLE = 1000, 200  # A scenario takes milliseconds to check.


class GridPoint:
    """Its scenario is made when it is first needed."""

    def __init__(
        self,
        params: dict[str, Any],
        make: Callable[[], Scenario],
        seen: Counter[tuple[str, Any]] | None = None,
        function: str | None = None,
    ) -> None:
        self.function = function
        self.params, self._make, self._seen = params, make, Counter[tuple[str, Any]]() if seen is None else seen
        self.reason: str | None = None
        """Why it is impossible."""

    def check(self) -> None:
        """Raises `InputError` for a wrong value. A point that is made only when its turn comes is skipped instead."""
        try:
            vars(self)["scenario"] = self._make()
        except ImpossibleScenario as error:
            vars(self)["scenario"], self.reason = None, str(error)

    @property
    def is_checked(self) -> bool:
        return "scenario" in vars(self)

    @cached_property
    def scenario(self) -> Scenario | None:
        """None where the point is impossible."""
        try:
            return self._make()
        except InputError as error:
            self.reason = str(error)
            return None

    @cached_property
    def twin(self) -> int:
        """How many points before it in its grid have the same scenario and label."""
        if not self.scenario:
            return 0
        self._seen[alike := (repr(self.scenario.to_dict()), self.params.get(LABEL))] += 1
        return self._seen[alike] - 1

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return doubts_about(self.scenario, in_sweep=True) if self.scenario else ()

    def warn_once(self, *messages: str) -> None:
        """Of warnings that differ only in their numbers, a grid shows the first. Each point lists its own."""
        for message in messages:
            self._seen[kind := (_without_numbers(message), "warning")] += 1
            if self._seen[kind] == 1:
                warn(message)

    def identity(self, *question: Any, without: Iterable[str] = ()) -> str:
        """The key of its result in a store. Points with one scenario share their batches, but each keeps its row."""
        subject = self.scenario.to_dict() if self.scenario else self.params
        for table, _, key in (key.rpartition(".") for key in without if self.scenario):
            (subject.get(table, {}) if table else subject).pop(key, None)
        if self.function:
            return content_key(subject, *question, self.params)
        return content_key(subject, *question, self.params.get(LABEL), self.twin)


def grid(
    subject: Subject,
    vary: Axes | None,
    positions: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    sampling: str = "plain",
    quantity: str | None = None,
) -> list[GridPoint]:
    """The product of the axes, the last changing fastest. A wrong key or value raises; an impossible point is kept."""
    notice_edits()
    if callable(subject):
        axes = _axes_of_a_function(vary or {}, positions)
    else:
        axes = _axes_of_keys(subject, vary or {}, positions, overrides or {})
    if (size := math.prod(map(len, axes))) > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}; take larger steps")
    variation = Variation(subject, quantity)
    variation.check_names(list(vary or {}))

    def scenario_at(params: dict[str, Any]) -> Scenario:
        fixed = {key: value for key, value in (overrides or {}).items() if key not in params}
        keys = {key: value for key, value in params.items() if key != LABEL or positions is None}
        scenario = variation.scenario_at(_for_these_parts(fixed, keys, axes) | keys)
        if sampling == "importance":
            importance_of(scenario)
        return scenario

    seen = Counter[tuple[str, Any]]()
    every = ({key: value for part in parts for key, value in part.items()} for parts in product(*axes))
    points = [GridPoint(params, partial(scenario_at, params), seen, variation.function) for params in every]
    first = points if size <= _CHECKED_AT_ONCE else [points[place] for place in _sample(list(map(len, axes)))]
    for point in first:
        point.check()
    refuse_outdated(scenario.to_dict() for scenario in checked(first))
    report_on(first, is_all=first is points)
    return points


def _axes_of_keys(
    source: ScenarioSource, vary: Axes, positions: str | os.PathLike[str] | None, overrides: Mapping[str, Any]
) -> list[Axis]:
    varied = [(canonical_key(key), values) for key, values in vary.items()]
    axes: list[Axis] = [[{key: value} for value in axis_values(key, values)] for key, values in varied]
    if positions is not None:
        axes.insert(0, read_positions(positions, site_of(source, overrides)))
    check_keys([key for axis in axes for key in axis[0]], source, overrides)
    return axes


def _axes_of_a_function(vary: Axes, positions: str | os.PathLike[str] | None) -> list[Axis]:
    if positions is not None:
        raise InputError("positions sets keys, but a function takes arguments; let the function place the nodes")
    return [[{name: value} for value in argument_values(name, values)] for name, values in vary.items()]


def check_keys(varied: list[str], source: ScenarioSource, overrides: Mapping[str, Any]) -> None:
    of_links = sum(key.startswith("topology.links.") for key in varied)
    _check_independent(varied, site_of(source, overrides).one_way if of_links > 1 else ())
    for key in (key for key in varied if key in overrides):
        warn(f"{key} is both set and varied, so the value of --set has no effect")


def _sample(lengths: list[int]) -> list[int]:
    """Places in a grid that cover each axis evenly, its ends included."""
    generator = np.random.default_rng(0)
    along = [generator.permutation(np.linspace(0, length - 1, _SAMPLE).round().astype(int)) for length in lengths]
    return sorted({*np.ravel_multi_index(along, lengths).tolist()})


def checked(points: Sequence[GridPoint]) -> list[Scenario]:
    """The scenarios that are there so far."""
    return [point.scenario for point in points if point.is_checked and point.scenario]


def _for_these_parts(fixed: dict[str, Any], keys: dict[str, Any], axes: list[Axis]) -> dict[str, Any]:
    """Where a part is varied, a key that is set goes only to those that have it."""
    for choice in CHOICES.keys() & keys.keys():
        of_others = {
            key for axis in axes if choice in axis[0] for point in axis for key in own_keys(choice, point[choice])
        }
        fixed = {key: value for key, value in fixed.items() if key not in of_others - own_keys(choice, keys[choice])}
    return fixed


def _check_independent(keys: list[str], one_way: Collection[tuple[str, ...]]) -> None:
    meanings = [meaning_of_key(key, one_way) for key in keys]
    for key, meaning in zip(keys, meanings, strict=True):
        if meanings.count(meaning) > 1:
            raise InputError(f"{key} is varied twice; give all its values at once, as A,B,C")
    for rivals in _RIVALS:
        if all(any(key.startswith(rival) for key in keys) for rival in rivals):
            raise InputError(f"{rivals[0]} and {rivals[1]} replace each other; vary only one")


def _without_numbers(message: str) -> str:
    return re.sub(r"[-+]?[\d.]+(e[-+]\d+)?", "", message)


def report_on(points: list[GridPoint], *, is_all: bool) -> None:
    scenarios = [point.scenario for point in points if point.scenario]
    if not scenarios:
        raise ImpossibleScenario(points[0].reason)
    # Doubts that differ only in their numbers are one.
    kinds: dict[str, list[str]] = {}
    for doubt in (doubt for point in points for doubt in point.warnings):
        kinds.setdefault(_without_numbers(doubt), []).append(doubt)
    for doubts in kinds.values():
        share = (
            f" (at {len(doubts)} of {len(points)} {'points' if is_all else 'sampled points'})"
            if len(doubts) < len(scenarios)
            else ""
        )
        warn(doubts[0] + share)
