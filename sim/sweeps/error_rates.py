"""What a sweep asks at one point of its grid."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from protocols.theory.theory import Rates
from sim.runs.batches import can_be_weighted
from sim.runs.counts import Counts
from sim.runs.idealisations import idealisations_of
from sim.runs.theory import is_unimpaired, theory_of
from sim.scenario.building.timelines import operating_point, timeline_of, timelines_of
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario
from sim.store.points import SweepPoint
from sim.store.quantities import why_missing
from sim.sweeps.curve_ends import CurveEnds
from sim.sweeps.defaults import PRECISION
from sim.sweeps.driver import Study
from sim.sweeps.grid import GridPoint
from sim.sweeps.measurement import Measurement
from sim.sweeps.precision import PreciseLimits
from sim.sweeps.stopping import Limits
from topologies.network import relays_of

_NOTHING = Counts(frames=0, frame_errors=0, bits=0, bit_errors=0)
NO_USE_FOR_PRECISION = (
    "--precision has no effect here; it counts only with measures, with a --quantity, with traffic, with a protocol"
    " that reacts, or with --sampling importance"
)


def may_have_measures(scenario: Scenario) -> bool:
    return bool(scenario.measures or plugins_in(scenario.to_dict()))


def has_queues(scenario: Scenario) -> bool:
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
        if self._quantity or (limits.precision and may_have_measures(scenario)):
            return PreciseLimits(**asdict(limits.or_precision(PRECISION)), quantity=self._quantity)
        if not limits.is_weighted and (limits.precision is None or not has_queues(scenario)):
            return replace(limits, precision=PRECISION if has_queues(scenario) else None)
        return limits

    def _doubts(self, measurement: Measurement) -> Iterator[str]:
        tally, quantity, limits = measurement.tally, self._quantity, self._limits
        yield from measurement.doubts()
        if not measurement.stop:
            return
        if quantity and not tally.estimate(quantity).is_known:
            yield f"quantity {quantity} has no value at this point: {why_missing(quantity, tally.measures)}"
        has_a_use = quantity or tally.measures or limits.is_weighted or has_queues(measurement.scenario)
        if limits.precision and not has_a_use and may_have_measures(measurement.scenario):
            yield NO_USE_FOR_PRECISION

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
