"""Batches of trials. A trial is one whole timeline; a batch's size and random streams follow from its index alone."""

import json
from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodes.timeline import Timeline
from protocols.schedules import depends_on_outcomes
from sim.runs.model_version import Model, adopt
from sim.scenario.scenario import Scenario, scheme_of, timeline_of
from topologies.network import relays_of

_SLOT_SAMPLES = 1 << 20  # Bounds a batch's memory,
_TIMELINE_PERIODS = 1 << 21  # and its time.
_PERIODS_FOR_A_FADE = 4  # What a slot of the ideal code costs, if it has just one.


class Batch(NamedTuple):
    bit_errors: NDArray[np.int32]
    """(trials, nodes, frames). Node 0 is the destination, and the relays follow; -1 where a node made no decision."""
    duration: int
    """The symbol periods of each timeline that count towards the throughput."""
    delay: float
    """The mean at the destination."""
    energy: float = 0.0
    """What all nodes send in a timeline, on average, in P₀ · periods."""
    warnings: tuple[str, ...] = ()

    @property
    def frame_errors(self) -> NDArray[np.int64]:
        """At the destination, for each trial."""
        return (self.bit_errors[:, 0] > 0).sum(axis=1)

    def first(self, trials: int) -> "Batch":
        return self._replace(bit_errors=self.bit_errors[:trials])


@dataclass(frozen=True)
class BatchPlan:
    largest: int

    @classmethod
    def of(cls, scenario: Scenario) -> "BatchPlan":
        schedule, antennas = scenario.schedule(), scenario.topology.antennas
        if depends_on_outcomes(schedule):
            return cls(1)
        lengths = [slot.end - slot.start for slot in schedule]
        if not scheme_of(scenario).has_waveforms and (
            scenario.channel.fading == "none" or scenario.channel.coherence == "frame"
        ):
            lengths = [_PERIODS_FOR_A_FADE] * len(lengths)
        samples = max(lengths) * max(antennas.relay, antennas.destination)
        fitting = min(_SLOT_SAMPLES // samples, _TIMELINE_PERIODS // sum(lengths), 1 << 15)
        return cls(1 << max(fitting.bit_length() - 1, 0))

    def trials(self, index: int) -> int:
        """1, 2, 4, 8, 8, 16, 16, 32 …: a point that stops early wastes little, and a long one has few batches."""
        return min(self.largest, 1 << min(index, (index + 3) // 2, 15))


def simulate_batch(scenario_json: str, index: int, trials: int, model: Model) -> Batch:
    """What a worker runs."""
    adopt(model)
    timeline = _timeline(scenario_json, model[0])
    trace = timeline.run(index, trials)
    rows = {relay: row for row, relay in enumerate(relays_of(timeline.network), start=1)}
    bit_errors = np.full((1 + len(rows), timeline.all_frames, trials), -1, np.int32)
    for outcome in trace.outcomes:
        if (row := 0 if timeline.is_final(outcome) else rows.get(outcome.node)) is not None:
            bit_errors[row, outcome.frame - 1] = outcome.bit_errors
    delay = fmean(outcome.delay.mean() for outcome in trace.outcomes if timeline.is_final(outcome))
    usage = timeline.charged_time(trace), delay, float(np.mean(sum(trace.energy.values())))
    return Batch(bit_errors.transpose(2, 0, 1), *usage, tuple(trace.warnings))


@lru_cache(maxsize=4)
def _timeline(scenario_json: str, _version: str) -> Timeline:
    return timeline_of(Scenario.load(json.loads(scenario_json)))
