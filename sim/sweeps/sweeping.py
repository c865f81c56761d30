"""Error rates on a grid."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from nodes.timeline import Timeline
from nodes.timing import Control
from phy.channel.impairments import Impairments
from protocols.theory.theory import Rates, exact_rates
from sim.basics import seam
from sim.basics.errors import warn
from sim.runs.batches import can_be_weighted
from sim.runs.counts import Counts
from sim.runs.running import idealisations_of
from sim.scenario.building.timelines import operating_point, timeline_of, timelines_of
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario, ScenarioSource
from sim.store.point_lists import Points
from sim.store.points import SweepPoint
from sim.sweeps.conducting import Resources, conduct
from sim.sweeps.curve_ends import CurveEnds
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS, PRECISION
from sim.sweeps.driver import Study
from sim.sweeps.grid import Axes, GridPoint, checked, grid
from sim.sweeps.measurement import Measurement
from sim.sweeps.stopping import Limits
from sim.workers.cluster import Scheduler
from topologies.network import relays_of

_NOTHING = Counts(frames=0, frame_errors=0, bits=0, bit_errors=0)


def sweep(
    scenario: ScenarioSource,
    vary: Axes | None = None,
    *,
    positions: str | os.PathLike[str] | None = None,
    max_errors: float = MAX_ERRORS,
    max_frames: float = MAX_FRAMES,
    max_seconds: float = MAX_SECONDS,
    precision: float | None = None,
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

    `sampling="importance"` finds rare errors in quasi-static fading, by drawing weak fades more often and weighting
    the frames. A point then ends once its FER is known to within `precision`, which is about 0.2 by default.
    With `min_fer`, each curve ends at its first SNR with a FER below that.

    `vary` maps scenario keys to lists, or to text such as "-10:0.5:-8". `positions` is a CSV file of further points.
    The batches run on all cores, on `workers` of them, or on the Dask cluster at `scheduler`. With a `store`,
    a later call goes on from where this one ended. `progress` shows by default in a notebook only.
    """
    limits = Limits(max_errors, max_frames, max_seconds, precision, sampling)
    studies = sweep_studies(grid(scenario, vary, positions, sampling=sampling), limits, min_fer)
    with seam.watching(progress) as watch:
        return conduct(studies, Resources(workers, scheduler, store), watch)


def sweep_studies(points: Sequence[GridPoint], limits: Limits, min_fer: float | None = None) -> list["ErrorRates"]:
    if limits.is_weighted and limits.precision is not None and limits.max_errors != MAX_ERRORS:
        warn("--max-errors has no effect here; with --sampling importance, --precision takes its place")
    if limits.precision and not limits.is_weighted and not all(map(_has_queues, checked(points))):
        warn(
            "--precision has no effect here; it counts only with traffic, with a protocol that reacts, or with"
            " --sampling importance"
        )
    ends = None if min_fer is None else CurveEnds(min_fer, points)
    return [ErrorRates(point, limits, ends) for point in points]


def _has_queues(scenario: Scenario) -> bool:
    return bool(scenario.protocol.reacts or scenario.traffic.as_traffic())


def _is_plain(scenario: Scenario, timeline: Timeline) -> bool:
    """Whether it has only parts and timing that the formulas know. A channel says for itself if they know it."""
    timing = timeline.timing
    is_late = timing.down or timing.decoding_time(1) > timing.guard
    drops = timeline.traffic and timeline.traffic.queue
    has_own_parts = any(plugin.key != "channel.fading" for plugin in plugins_in(scenario.to_dict()))
    return not ((is_late and timeline.scheme.setting.relays) or drops or has_own_parts or timing.control != Control())


class ErrorRates(Study[SweepPoint]):
    def __init__(self, point: GridPoint, limits: Limits, ends: CurveEnds | None = None) -> None:
        self.point, self._limits, self._ends = point, limits, ends
        self._measurement: Measurement | None = None

    def next_measurement(self) -> Measurement | None:
        if self._measurement and self.is_wanted:
            self.point.warn_once(*self._measurement.doubts())
        if self._measurement and self._ends:
            self._ends.note(self.point, self._measurement.tally)
        if self._measurement or not self.is_wanted or not self.point.scenario:
            return None
        limits, scenario = self._limits, self.point.scenario
        if not limits.is_weighted and (limits.precision is None or not _has_queues(scenario)):
            limits = replace(limits, precision=PRECISION if _has_queues(scenario) else None)
        self._measurement = Measurement(scenario, limits)
        return self._measurement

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
        warnings = (*self.point.warnings, *tally.warnings, *measurement.doubts())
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
            **tally.measures(),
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
        return {"params": self.point.params, "sampling": self._limits.sampling} | (
            self._of_scenario if is_there else {}
        )

    @cached_property
    def _of_scenario(self) -> dict[str, Any]:
        scenario = self.point.scenario
        assert scenario
        timeline, (snr_db, ebn0_db) = timeline_of(scenario), operating_point(scenario)
        scheme, propagation = timeline.scheme, timeline.propagation
        links = propagation.network, propagation.fading, propagation.snr
        is_unimpaired = propagation.impairments == Impairments() and not propagation.interferers
        counted = range(scenario.warm_up, scenario.frames)
        theory = exact_rates(scheme, counted, *links) if is_unimpaired and _is_plain(scenario, timeline) else Rates()
        return {
            "scenario": scenario.to_dict(),
            "genies": scheme.genies,
            "warnings": self.point.warnings,
            "snr_db": snr_db,
            "ebn0_db": ebn0_db,
            "approximate_ber": scheme.approximate_ber(*links) if is_unimpaired else None,
            "theory_fer": theory.fer,
            "theory_ber": theory.ber,
            "idealisations": idealisations_of(timeline),
            "power_dbm": scenario.budget and scenario.budget.power_dbm,
        }
