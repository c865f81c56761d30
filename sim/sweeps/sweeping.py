"""Error rates on a grid."""

import os
from dataclasses import replace
from functools import cached_property
from typing import Any

from nodes.timing import Control
from phy.channel.impairments import Impairments
from protocols.analysis.theory import Rates, exact_rates
from sim.basics.errors import warn
from sim.runs.counts import Counts
from sim.runs.running import idealisations_of
from sim.scenario.plugins import plugins_in
from sim.scenario.scenario import ScenarioSource, fading_of, operating_point, scheme_of, timeline_of, timing_of
from sim.store.points import SweepPoint
from sim.sweeps.conducting import Resources, conduct
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS, PRECISION
from sim.sweeps.driver import Study
from sim.sweeps.grid import Axes, GridPoint, grid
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
) -> list[SweepPoint]:
    """Measure each point of a grid until it has `max_errors` wrong frames, `max_frames` or `max_seconds`.

    With traffic, or a protocol that reacts, a point that has no errors ends once its goodput, delay and age are known
    to within `precision`: 0.02 by default, and 0 for never.

    `vary` maps scenario keys to lists, or to text such as "-10:0.5:-8". `positions` is a CSV file of further points.
    The batches run on all cores, on `workers` of them, or on the Dask cluster at `scheduler`. With a `store`,
    a later call goes on from where this one ended.
    """
    limits = Limits(max_errors, max_frames, max_seconds, precision)
    studies = [ErrorRates(point, limits) for point in grid(scenario, vary, positions)]
    return conduct(studies, Resources(workers, scheduler, store))


class ErrorRates(Study[SweepPoint]):
    def __init__(self, point: GridPoint, limits: Limits) -> None:
        self.point, self._limits = point, limits
        has_queues = point.scenario and (point.scenario.protocol.reacts or point.scenario.traffic.as_traffic())
        if limits.precision and point.scenario and not has_queues:
            warn("--precision has no effect here; it counts only with traffic, or with a protocol that reacts")
        if limits.precision is None or not has_queues:
            self._limits = replace(limits, precision=PRECISION if has_queues else None)
        self._measurement: Measurement | None = None

    def next_measurement(self) -> Measurement | None:
        if self._measurement or not self.point.scenario:
            return None
        self._measurement = Measurement(self.point.scenario, self._limits)
        return self._measurement

    @cached_property
    def identity(self) -> str:
        return self.point.identity("sweep")

    @property
    def share_done(self) -> float:
        return self._measurement.share_done if self._measurement else float(not self.point.scenario)

    def result(self) -> SweepPoint:
        measurement = self._measurement
        if not measurement or not measurement.tally.trials:
            stop = "unfinished" if self.point.scenario else "skipped"
            return SweepPoint(**vars(_NOTHING), **self._description, stop=stop, note=self.point.reason)
        tally = measurement.tally
        description: dict[str, Any] = self._description | {"warnings": self.point.warnings + tally.warnings}
        counts, relays = tally.counts(), tally.relay_counts()
        return SweepPoint(
            **vars(counts),
            **description,
            stop=measurement.stop or "unfinished",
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
        scheme = scheme_of(self.point.scenario)
        flows = zip(scheme.setting.flows, scheme.routes, strict=True)
        return [{"between": flow[:2], "route": route} for flow, route in flows], relays_of(
            self.point.scenario.network()
        )

    @cached_property
    def _description(self) -> dict[str, Any]:
        params, scenario = self.point.params, self.point.scenario
        if not scenario:
            return {"params": params}
        scheme, (snr_db, ebn0_db) = scheme_of(scenario), operating_point(scenario)
        links, timing = (scenario.network(), fading_of(scenario), 10 ** (snr_db / 10)), timing_of(scenario)
        is_unimpaired = scenario.channel.impairments == Impairments()
        is_on_time = not (timing.down or timing.decoding_delay + timing.iteration_delay > timing.guard)
        has_theory = is_unimpaired and (is_on_time or not scheme.setting.relays) and not plugins_in(scenario.to_dict())
        has_theory = (
            has_theory
            and timing.control == Control()
            and not (scenario.traffic.queue and scenario.traffic.as_traffic())
        )
        theory = exact_rates(scheme, scenario.frames, *links) if has_theory else Rates()
        return {
            "params": params,
            "scenario": scenario.to_dict(),
            "genies": scheme.genies,
            "warnings": self.point.warnings,
            "snr_db": snr_db,
            "ebn0_db": ebn0_db,
            "approximate_ber": scheme.approximate_ber(*links) if is_unimpaired else None,
            "theory_fer": theory.fer,
            "theory_ber": theory.ber,
            "idealisations": idealisations_of(timeline_of(scenario)),
            "power_dbm": scenario.budget and scenario.budget.power_dbm,
        }
