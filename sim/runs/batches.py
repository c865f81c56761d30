"""Batches of trials. A trial is one whole timeline; a batch's size and random streams follow from its index alone."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodes.books.summary import Books
from nodes.timeline import Timeline
from protocols.contracts.schedules import depends_on_outcomes
from sim.basics.errors import InputError
from sim.runs.importance.weighting import Importance
from sim.runs.model_version import Model, adopt
from sim.scenario.building.timelines import longest_slot, timeline_of
from sim.scenario.plugins.registry import PLUGINS
from sim.scenario.scenario import Scenario

_SLOT_SAMPLES = 1 << 20  # Bounds a batch's memory,
_DECISIONS = 1 << 25  # as does this, of all nodes on all frames;
_TIMELINE_PERIODS = 1 << 21  # and this its time.
_MOST_SLOTS_A_FRAME = 17  # A longer route takes longer, and not smaller batches, whose overhead would grow with it.
_PERIODS_FOR_A_FADE = 4  # What a slot of the ideal code costs, if it has just one.
_FEWEST_WITHOUT_SAMPLES, _FEWEST_WEIGHTED = 128, 64
_FEWEST_IN_LOCKSTEP, _MOST_IN_LOCKSTEP, _FRAMES_IN_LOCKSTEP = 32, 1024, 1 << 14


class Batch(NamedTuple):
    bit_errors: NDArray[np.int32]
    """(trials, nodes, frames). Node 0 is the destination, and the relays follow; -1 where a node made no decision.

    The frames of the warm-up are in none of a batch's values.
    """
    duration: int
    """The symbol periods of each timeline that count towards the throughput."""
    delay: float
    """The mean at the destination."""
    energy: float = 0.0
    """What all nodes send in a timeline, on average, in P₀ · periods."""
    warnings: tuple[str, ...] = ()
    details: dict[str, NDArray[Any]] | None = None
    """Where trials differ in their times, or there are several flows: what `details_of` gives. With importance
    sampling: what `Importance.run` gives."""

    @property
    def frame_errors(self) -> NDArray[np.int64]:
        """At the destination, for each trial."""
        return (self.bit_errors[:, 0] > 0).sum(axis=1)

    def first(self, trials: int) -> "Batch":
        details = self.details and {name: values[:trials] for name, values in self.details.items()}
        return self._replace(bit_errors=self.bit_errors[:trials], details=details)


@dataclass(frozen=True)
class BatchPlan:
    largest: int
    smallest: int = 1

    @classmethod
    def of(cls, scenario: Scenario, sampling: str = "plain") -> "BatchPlan":
        if sampling == "importance":
            plain = cls.of(scenario)  # No weighted point ends within a few trials.
            return cls(plain.largest, min(plain.largest, max(plain.smallest, _FEWEST_WEIGHTED)))
        timeline = timeline_of(scenario)
        fadings = [timeline.fading, *(fading for *_, fading in timeline.network.edges(data="fading") if fading)]
        is_slow = all(fading.law == "none" or fading.coherence == "frame" for fading in fadings)
        has_one_fade = is_slow and not (
            timeline.scheme.has_waveforms or (timeline.reacting and scenario.protocol.may_overlap)
        )
        longest = _PERIODS_FOR_A_FADE if has_one_fade else longest_slot(timeline.scheme)
        antennas = scenario.topology.antennas
        fitting = _SLOT_SAMPLES // (
            longest * max(antennas.relay, antennas.destination, *(antennas.model_extra or {}).values())
        )
        fitting = min(fitting, _DECISIONS // (len(timeline.network) * timeline.all_frames))
        if timeline.reacting:
            wanted = min(max(_FRAMES_IN_LOCKSTEP // timeline.all_frames, _FEWEST_IN_LOCKSTEP), _MOST_IN_LOCKSTEP)
            # A few trials cost next to nothing beside the first, as long as their frames are short.
            return cls(_power_of_two(min(wanted, fitting)), _power_of_two(min(_FEWEST_IN_LOCKSTEP, fitting // 64)))
        if depends_on_outcomes(schedule := scenario.schedule()):
            return cls(1)
        periods = sum(min(slot.end - slot.start, longest) for slot in schedule)
        periods = min(periods, timeline.all_frames * _MOST_SLOTS_A_FRAME * longest)
        largest = _power_of_two(min(fitting, _TIMELINE_PERIODS // periods, 1 << 15))
        # Without waveforms, a batch's time is all overhead until it has hundreds of trials.
        return cls(largest, min(largest, _FEWEST_WITHOUT_SAMPLES) if has_one_fade else 1)

    def trials(self, index: int) -> int:
        """1, 2, 4, 8, 8, 16, 16, 32 …: a point that stops early wastes little, and a long one has few batches."""
        return min(self.largest, self.smallest << min(index, (index + 3) // 2, 15))


def simulate_batch(scenario_json: str, index: int, trials: int, model: Model, sampling: str = "plain") -> Batch:
    """What a worker runs."""
    adopt(model)
    made_of = model[0], *(plugin.part for plugin in PLUGINS.values())
    timeline, details = _timeline(scenario_json, *made_of), None
    if sampling == "importance":
        trace, details = _importance(scenario_json, *made_of).run(index, trials)
    else:
        trace = timeline.run(index, trials, traced=None)
    books = timeline.books(trace)
    details = details or details_of(timeline, books)
    delay = 0.0 if details else float(books.delays.mean())
    usage = int(books.charged[0]), delay, float(books.energy.mean())
    return Batch(books.bit_errors.transpose(2, 0, 1), *usage, tuple(trace.warnings), details)


def details_of(timeline: Timeline, books: Books) -> dict[str, NDArray[Any]] | None:
    """Each has a row for each trial. `waiting` and `age` are summed over time, and a lost frame's delay is -1."""
    counter = books.counter
    if not (timeline.reacting or timeline.traffic or counter.flows > 1):
        return None
    return {
        "delays": books.delays.T,
        "duration": books.duration,
        "charged": books.charged,
        "energy": books.energy,
        "sent": books.sent,
        "dropped": books.dropped,
        "failures": counter.wrong_checks + (books.bit_errors[0] > 0).sum(axis=0),
        "waiting": counter.waiting,
        "age": books.age,
        "stretches": books.stretches(),
    }


def importance_of(scenario: Scenario) -> Importance:
    return Importance(timeline_of(scenario), BatchPlan.of(scenario.replace({"frames": 1, "warm_up": 0})).largest)


def can_be_weighted(scenario: Scenario) -> bool:
    try:
        return bool(importance_of(scenario))
    except InputError:
        return False


@lru_cache(maxsize=4)
def _importance(scenario_json: str, *_made_of: Any) -> Importance:
    return importance_of(Scenario.load(json.loads(scenario_json)))


def _power_of_two(at_most: int) -> int:
    return 1 << max(at_most.bit_length() - 1, 0)


@lru_cache(maxsize=4)
def _timeline(scenario_json: str, *_made_of: Any) -> Timeline:
    return timeline_of(Scenario.load(json.loads(scenario_json)))
