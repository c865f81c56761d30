"""Error rates on a grid."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from protocols.theory.theory import Rates
from sim.basics import seam
from sim.basics.errors import InputError, warn
from sim.runs.batches import can_be_weighted
from sim.runs.counts import Counts
from sim.runs.running import idealisations_of
from sim.runs.theory import is_unimpaired, theory_of
from sim.scenario.building.timelines import operating_point, timeline_of, timelines_of
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario
from sim.store.point_lists import Points
from sim.store.points import SweepPoint
from sim.store.quantities import OF_QUEUES, measure_in, quantity_named, why_missing
from sim.sweeps.conducting import Resources, conduct
from sim.sweeps.curve_ends import CurveEnds
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS, PRECISION
from sim.sweeps.driver import Study
from sim.sweeps.grid import Axes, GridPoint, checked, grid
from sim.sweeps.measurement import Measurement
from sim.sweeps.precision import PreciseLimits
from sim.sweeps.stopping import Limits
from sim.sweeps.variation import Subject
from sim.workers.cluster import Scheduler
from topologies.network import relays_of

_NOTHING = Counts(frames=0, frame_errors=0, bits=0, bit_errors=0)
_NO_USE_FOR_PRECISION = (
    "--precision has no effect here; it counts only with measures, with a --quantity, with traffic, with a protocol"
    " that reacts, or with --sampling importance"
)


def sweep(
    scenario: Subject,
    vary: Axes | None = None,
    *,
    positions: str | os.PathLike[str] | None = None,
    max_errors: float = MAX_ERRORS,
    max_frames: float = MAX_FRAMES,
    max_seconds: float = MAX_SECONDS,
    precision: float | None = None,
    quantity: str | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    store: str | os.PathLike[str] | None = None,
    sampling: str = "plain",
    min_fer: float | None = None,
    progress: bool | None = None,
) -> Points[SweepPoint]:
    """Measure each point of a grid until it has `max_errors` wrong frames, `max_frames` or `max_seconds`.

    With traffic, or a protocol that reacts, a point that has no errors ends once its goodput, delay and age are known
    to within `precision`: 0.02 by default, and 0 for never.

    If you give a `precision` and there are measures, a point ends once they all are known to within that share, and not
    by its errors. With a `quantity`, such as "information" or "goodput", it ends once that one is.

    `sampling="importance"` finds rare errors in quasi-static fading, by drawing weak fades more often and weighting
    the frames. A point then ends once its FER is known to within `precision`, which is about 0.2 by default.
    With `min_fer`, each curve ends at its first SNR with a FER below that.

    `vary` maps scenario keys to lists, or to text such as "-10:0.5:-8". `positions` is a CSV file of further points.
    `scenario` may be a function that gives one. `vary` then names its arguments.
    The batches run on all cores, on `workers` of them, or on the Dask cluster at `scheduler`. With a `store`,
    a later call goes on from where this one ended. `progress` shows by default in a notebook only.
    """
    limits = Limits(max_errors, max_frames, max_seconds, precision, sampling)
    quantity = None if quantity is None else quantity_named(quantity)
    studies = sweep_studies(grid(scenario, vary, positions, None, sampling, quantity), limits, min_fer, quantity)
    with seam.watching(progress) as watch:
        return conduct(studies, Resources(workers, scheduler, store), watch)


def sweep_studies(
    points: Sequence[GridPoint], limits: Limits, min_fer: float | None = None, quantity: str | None = None
) -> list["ErrorRates"]:
    if quantity is not None:
        check_quantity(quantity, checked(points))
    if limits.is_weighted and limits.precision is not None and limits.max_errors != MAX_ERRORS:
        warn("--max-errors has no effect here; with --sampling importance, --precision takes its place")
    has_a_use = (_has_queues(scenario) or _may_have_measures(scenario) for scenario in checked(points))
    if limits.precision and not (limits.is_weighted or quantity or all(has_a_use)):
        warn(_NO_USE_FOR_PRECISION)
    ends = None if min_fer is None else CurveEnds(min_fer, points)
    return [ErrorRates(point, limits, ends, quantity) for point in points]


def check_quantity(quantity: str, scenarios: Sequence[Scenario]) -> None:
    """As far as that can be told before anything is simulated."""

    def may_have_it(scenario: Scenario) -> bool:
        if (name := measure_in(quantity)) is not None:
            return name in (scenario.measures or ()) or bool(plugins_in(scenario.to_dict()))
        timeline = timeline_of(scenario)
        if quantity not in OF_QUEUES:
            return quantity != "ber" or timeline.has_bits
        has_flows = len(timeline.scheme.setting.flows) > 1
        return bool(timeline.has_feedback or timeline.traffic or has_flows or timelines_of(scenario).are_random)

    if not any(map(may_have_it, scenarios)):
        raise InputError(f"quantity {quantity}: {why_missing(quantity, scenarios[0].measures or ())}")


def _may_have_measures(scenario: Scenario) -> bool:
    return bool(scenario.measures or plugins_in(scenario.to_dict()))


def _has_queues(scenario: Scenario) -> bool:
    return bool(scenario.protocol.reacts or scenario.traffic.as_traffic())


class ErrorRates(Study[SweepPoint]):
    def __init__(
        self, point: GridPoint, limits: Limits, ends: CurveEnds | None = None, quantity: str | None = None
    ) -> None:
        self.point, self._limits, self._ends, self._quantity = point, limits, ends, quantity
        self._measurement: Measurement | None = None

    def next_measurement(self) -> Measurement | None:
        if self._measurement and self.is_wanted:
            self.point.warn_once(*self._doubts(self._measurement))
        if self._measurement and self._ends:
            self._ends.note(self.point, self._measurement.tally)
        if self._measurement or not self.is_wanted or not self.point.scenario:
            return None
        self._measurement = Measurement(self.point.scenario, self._limits_for(self.point.scenario))
        return self._measurement

    def _limits_for(self, scenario: Scenario) -> Limits:
        limits = self._limits
        if self._quantity or (limits.precision and _may_have_measures(scenario)):
            return PreciseLimits(**asdict(limits.or_precision(PRECISION)), quantity=self._quantity)
        if not limits.is_weighted and (limits.precision is None or not _has_queues(scenario)):
            return replace(limits, precision=PRECISION if _has_queues(scenario) else None)
        return limits

    def _doubts(self, measurement: Measurement) -> Iterator[str]:
        tally, quantity, limits = measurement.tally, self._quantity, self._limits
        yield from measurement.doubts()
        if not measurement.stop:
            return
        if quantity and not tally.estimate(quantity).is_known:
            yield f"quantity {quantity} has no value at this point: {why_missing(quantity, tally.measures)}"
        has_a_use = quantity or tally.measures or limits.is_weighted or _has_queues(measurement.scenario)
        if limits.precision and not has_a_use and _may_have_measures(measurement.scenario):
            yield _NO_USE_FOR_PRECISION

    @cached_property
    def identity(self) -> str:
        return self.point.identity("sweep", *[self._limits.sampling] * self._limits.is_weighted)

    @property
    def is_wanted(self) -> bool:
        return not (self._ends and self._ends.is_past(self.point))

    @property
    def needs_weights(self) -> bool:
        return bool(self._measurement and self._measurement.runs_short and self._can_be_weighted)

    @cached_property
    def _can_be_weighted(self) -> bool:
        return bool(self.point.scenario and can_be_weighted(self.point.scenario))

    @property
    def share_done(self) -> float:
        if not self.is_wanted or self.point.reason is not None:
            return 1.0
        return self._measurement.share_done if self._measurement else 0.0

    def result(self) -> SweepPoint:
        measurement = self._measurement
        if not measurement or not measurement.tally.trials:
            stop = "unfinished" if self.point.reason is None else "skipped"
            return SweepPoint(**vars(_NOTHING), **self._description, stop=stop, note=self.point.reason)
        tally = measurement.tally
        warnings = (*self.point.warnings, *tally.warnings, *self._doubts(measurement))
        description: dict[str, Any] = self._description | {"warnings": warnings}
        counts, relays = tally.counts(), tally.relay_counts()
        return SweepPoint(
            **vars(counts),
            **description,
            stop=measurement.stop or "unfinished",
            note=tally.note,
            trials=tally.trials,
            ber_interval=tally.interval("ber") if tally.has_ber else None,
            fer_interval=tally.interval("fer"),
            **tally.fields(),
            measures={name: sums.measure(self._theory.means.get(name)) for name, sums in tally.measures.items()},
            flows=tuple(tally.flow_counts(number, **names) for number, names in enumerate(self._names[0])),
            relays=dict(zip(self._names[1], relays, strict=True)),
        )

    @cached_property
    def _names(self) -> tuple[list[dict[str, Any]], list[str]]:
        """Of its flows, and of its relays."""
        assert self.point.scenario
        timelines = timelines_of(self.point.scenario)
        scheme, network = timelines.example.scheme, timelines.example.network
        routes = [()] * len(scheme.routes) if timelines.are_random else scheme.routes
        flows = [{"between": flow[:2], "route": own} for flow, own in zip(scheme.setting.flows, routes, strict=True)]
        return flows, [] if timelines.are_random else relays_of(network)

    @property
    def _description(self) -> dict[str, Any]:
        is_there = self.point.is_checked and self.point.scenario
        return {"params": self.point.params, "function": self.point.function, "sampling": self._limits.sampling} | (
            self._of_scenario if is_there else {}
        )

    @cached_property
    def _theory(self) -> Rates:
        assert self.point.scenario
        return theory_of(self.point.scenario)

    @cached_property
    def _of_scenario(self) -> dict[str, Any]:
        scenario = self.point.scenario
        assert scenario
        timeline, (snr_db, ebn0_db) = timeline_of(scenario), operating_point(scenario)
        scheme, propagation = timeline.scheme, timeline.propagation
        links = propagation.network, propagation.fading, propagation.snr
        return {
            "scenario": scenario.to_dict(),
            "genies": scheme.genies,
            "warnings": self.point.warnings,
            "snr_db": snr_db,
            "ebn0_db": ebn0_db,
            "approximate_ber": scheme.approximate_ber(*links) if is_unimpaired(timeline) else None,
            "theory_fer": self._theory.fer,
            "theory_ber": self._theory.ber,
            "idealisations": idealisations_of(timeline),
            "power_dbm": scenario.budget and scenario.budget.power_dbm,
        }
