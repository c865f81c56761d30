"""`optimise`: a rough look everywhere, a descent on common random numbers, and a last measurement on fresh ones."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sim.basics import seam
from sim.basics.errors import InputError, warn
from sim.basics.naming import value_text
from sim.store.point_lists import Points
from sim.store.points import SweepPoint
from sim.store.quantities import Estimate, estimate_at, quantity_named, why_missing
from sim.sweeps.conducting import Resources, Watch, conducting
from sim.sweeps.defaults import FINE_PRECISION, MAX_FRAMES, MAX_SECONDS
from sim.sweeps.error_rates import ErrorRates
from sim.sweeps.grid import GridPoint
from sim.sweeps.optimum.landscape import Landscape, Place, Plateau
from sim.sweeps.optimum.result import Optimum
from sim.sweeps.optimum.spans import Bounds
from sim.sweeps.optimum.terrain import Terrain
from sim.sweeps.stopping import Limits
from sim.sweeps.variation import Subject
from sim.workers.cluster import Scheduler

_ROUGHER = 4
"""The first look has this many times the uncertainty, from a sixteenth of the frames."""
_FEWEST_ERRORS, _FEWEST_FRAMES = 100, 1000
_STARTS, _MOST_ROUNDS = 4, 3


def optimise(
    scenario: Subject,
    over: Mapping[str, Bounds],
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    precision: float | None = None,
    max_errors: float = math.inf,
    max_frames: float = MAX_FRAMES,
    max_seconds: float = MAX_SECONDS,
    workers: int | None = None,
    scheduler: Scheduler = None,
    store: str | os.PathLike[str] | None = None,
    sampling: str = "plain",
    progress: bool | None = None,
) -> Optimum:
    """Find the values at which a quantity, such as "fer", "goodput" or a measure, is lowest or highest.

    `over` maps up to four keys to (low, high); or the arguments of a function that gives a scenario. A `range` asks
    for whole numbers. Each point gets the frames that the best one needs to be known to within `precision`, 0.01 by
    default, unless a limit ends that one sooner. The other arguments are those of `sweep`.
    """
    limits = Limits(max_errors, max_frames, max_seconds, precision, sampling)
    search = Search(scenario, over, {}, minimise, maximise, limits)
    with seam.watching(progress) as watch:
        return search.run(Resources(workers, scheduler, store), watch)


class Search:
    def __init__(
        self,
        subject: Subject,
        over: Mapping[str, Bounds],
        overrides: Mapping[str, Any],
        minimise: str | None,
        maximise: str | None,
        limits: Limits,
    ) -> None:
        if (minimise is None) == (maximise is None):
            raise InputError("name one quantity: --minimise NAME, such as fer, or --maximise NAME, such as goodput")
        self._quantity, self._is_maximum = quantity_named(maximise if minimise is None else minimise), minimise is None
        self._limits = limits.or_precision(FINE_PRECISION)
        self._precision = self._limits.precision or 0.0
        self._terrain = Terrain(subject, over, overrides, self._quantity, limits.sampling)
        self._tried: dict[Place, SweepPoint] = {}

    def run(self, resources: Resources, watch: Watch | None) -> Optimum:
        with conducting(resources, watch) as self._conduct:
            starts = self._roughly_best()
            frames = self._frames_needed(starts[0])
            for round_ in range(1, _MOST_ROUNDS + 1):
                landscape = Landscape(self._terrain.spans, partial(self._costs, self._for_exactly(frames)))
                landscape.measure(starts)
                landscape.descend()
                # Errors may be much rarer there than where it started.
                starts = [landscape.best]
                if round_ == _MOST_ROUNDS or (needed := self._frames_needed(landscape.best)) <= 2 * frames:
                    break
                frames = needed
            landscape.measure(self._rivals_of(landscape.measured[landscape.best]))
            plateau = landscape.plateau()
            (point,) = self._measured([self._terrain.fresh_point_at(plateau.best)], self._for_exactly(frames))
        return self._optimum(plateau, point)

    def _roughly_best(self) -> list[Place]:
        limits, places = self._limits, self._terrain.first_places
        rough = replace(
            limits,
            max_errors=_fewer(limits.max_errors, _FEWEST_ERRORS),
            max_frames=_fewer(limits.max_frames, _FEWEST_FRAMES),
            max_seconds=limits.max_seconds / _ROUGHER,
            precision=min(_ROUGHER * self._precision, 0.5),
        )
        self._rough = dict(zip(places, self._costs(rough, places), strict=True))
        if not (known := [place for place in places if self._rough[place].is_known]):
            recorded = dict.fromkeys(name for point in self._tried.values() for name in point.measures)
            raise InputError(f"quantity {self._quantity}: {why_missing(self._quantity, recorded)}")
        known.sort(key=lambda place: self._rough[place].value)
        lowest = self._rough[known[0]]
        equals = [place for place in known if self._rough[place].value == lowest.value]
        if len(equals) > _STARTS:  # As where no frame was lost. More frames may tell them apart.
            return equals
        return [place for place in known[:_STARTS] if self._rough[place].low <= lowest.high]

    def _rivals_of(self, best: Estimate) -> list[Place]:
        """Those of the first look that it has not ruled out."""
        return [place for place, cost in self._rough.items() if cost.low <= best.high]

    def _frames_needed(self, place: Place) -> int:
        (point,) = self._measured([self._terrain.point_at(place)], self._limits)
        return point.frames

    def _for_exactly(self, frames: int) -> Limits:
        return replace(self._limits, max_errors=math.inf, max_frames=frames, precision=0)

    def _costs(self, limits: Limits, places: Sequence[Place]) -> list[Estimate]:
        points = self._measured(list(map(self._terrain.point_at, places)), limits)
        self._tried.update(zip(places, points, strict=True))
        return list(map(self._cost_at, points))

    def _cost_at(self, point: SweepPoint) -> Estimate:
        value, low, high = estimate_at(point, self._quantity)
        if low == high and self._quantity in ("energy", "throughput", "delay_p95", "drops", "drop_rate"):
            # These come with no interval, though they can depend on chance.
            low, high = value * (1 - self._precision), value * (1 + self._precision)
        return Estimate(-value, -high, -low) if self._is_maximum else Estimate(value, low, high)

    def _measured(self, points: Sequence[GridPoint], limits: Limits) -> Sequence[SweepPoint]:
        return self._conduct([ErrorRates(point, limits, quantity=self._quantity) for point in points])

    def _optimum(self, plateau: Plateau, point: SweepPoint) -> Optimum:
        terrain, along = self._terrain, list(zip(*plateau.places, strict=True))
        lowest, highest = terrain.values_at(list(map(min, along))), terrain.values_at(list(map(max, along)))
        starts, ends = (terrain.values_at([end] * len(along)) for end in (0, 1))
        found = Optimum(
            params=terrain.values_at(plateau.best),
            point=point,
            quantity=self._quantity,
            is_maximum=self._is_maximum,
            ranges={name: (lowest[name], highest[name]) for name in terrain.names},
            borders=tuple(
                name for name in terrain.names if starts[name] == lowest[name] or ends[name] == highest[name]
            ),
            tried=Points(self._tried[place] for place in sorted(self._tried)),
        )
        warn(*(doubts := tuple(self._doubts(found, plateau, starts, ends))))
        return replace(found, warnings=doubts)

    def _doubts(
        self, found: Optimum, plateau: Plateau, starts: Mapping[str, object], ends: Mapping[str, object]
    ) -> Iterator[str]:
        quantity, point = self._quantity, found.point
        for name in found.borders:
            span = starts[name], ends[name]
            low, high = map(value_text, span)
            if found.ranges[name] == span:
                yield (
                    f"no {name} from {low} to {high} can be told from the best. Either {quantity} hardly depends on it,"
                    " or the points need more frames"
                )
            else:
                where = "lies on" if found.params[name] in span else "cannot be told from"
                yield f"the best {name} {where} a border of its span, {low} to {high}; a better one may lie beyond"
        for rival in plateau.rivals[:1]:
            place = _text(self._terrain.values_at(rival))
            yield f"there is another optimum at {place}, which cannot be told from the best"
        if any(own.measures[quantity].non_finite for own in found.tried if quantity in own.measures):
            yield f"the mean {quantity} leaves out frames of which nothing arrives, and that can mislead the search"
        if quantity in ("ber", "fer") and not self._is_maximum and point.frame_errors < 20:
            yield (
                f"the best point has only {point.frame_errors} wrong frames in {point.frames:,}, so it is badly placed."
                ' Raise max_frames, or try sampling="importance"'
            )
        if skipped := self._terrain.skipped:
            place = _text(skipped[0].params)
            yield f"{len(skipped)} of the points that were tried are impossible, as at {place}: {skipped[0].reason}"


def _fewer(limit: float, fewest: int) -> float:
    return max(limit / _ROUGHER**2, min(limit, fewest))


def _text(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())
