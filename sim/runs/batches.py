"""Batches of trials. A trial is one whole timeline; a batch's size and random streams follow from its index alone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodes.books.books import Books
from nodes.books.measures import Values, joined
from nodes.books.summary import Summary
from nodes.timeline import Timeline
from protocols.contracts.code import Code
from sim.basics.errors import InputError
from sim.runs.importance.weighting import Importance
from sim.runs.model_version import Model, adopt
from sim.scenario.building.groups import Timelines
from sim.scenario.building.parts import longest_slot
from sim.scenario.building.timelines import timeline_of, timelines_of
from sim.scenario.keys.graph import Antennas
from sim.scenario.plugins.registry import PLUGINS
from sim.scenario.scenario import Scenario

_SLOT_SAMPLES = 1 << 20  # Bounds a batch's memory,
_DECISIONS = 1 << 25  # as does this, of all nodes on all frames;
_TIMELINE_PERIODS = 1 << 21  # and this its time.
_BITS_OF_ONE_SIGNAL = 5 << 19  # It needs no detector, so it takes little memory, and its batches are over quickly.
_MOST_SLOTS_A_FRAME = 17  # A longer route takes longer, and not smaller batches, whose overhead would grow with it.
_PERIODS_FOR_A_FADE = 4  # What a slot of the ideal code costs, if it has just one.
_FEWEST_WITHOUT_SAMPLES, _FEWEST_WEIGHTED = 128, 64
_FEWEST_IN_LOCKSTEP, _MOST_IN_LOCKSTEP, _FRAMES_IN_LOCKSTEP = 32, 1024, 1 << 14
_FRAMES_SINGLY = 1 << 12
_MOST_ONE_BY_ONE, _GROUPS = 128, 4
_MOST_ON_THEIR_OWN_PAGES = 256  # Each page of fades is drawn for all trials, though few may be at that time.

Details = dict[str, NDArray[Any]]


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
    details: Details | None = None
    """Where trials differ in their times, or there are several flows: what `details_of` gives. With importance
    sampling: what `Importance.run` gives."""
    measures: Mapping[str, Values] = {}

    @property
    def frame_errors(self) -> NDArray[np.int64]:
        """At the destination, for each trial."""
        return (self.bit_errors[:, 0] > 0).sum(axis=1)

    def first(self, trials: int) -> "Batch":
        details = self.details and {name: values[:trials] for name, values in self.details.items()}
        measures = {name: values.first(trials) for name, values in self.measures.items()}
        return self._replace(bit_errors=self.bit_errors[:trials], details=details, measures=measures)


@dataclass(frozen=True)
class BatchPlan:
    largest: int
    smallest: int = 1

    @classmethod
    def of(cls, scenario: Scenario, sampling: str = "plain") -> "BatchPlan":
        timelines = timelines_of(scenario)
        plan = cls._of_timeline(timelines.example, scenario.topology.antennas)
        if sampling == "importance":  # No weighted point ends within a few trials.
            return cls(plan.largest, min(plan.largest, max(plan.smallest, _FEWEST_WEIGHTED)))
        if timelines.run_one_by_one:
            return cls(min(plan.largest, _MOST_ONE_BY_ONE), min(plan.largest, _MOST_ONE_BY_ONE // 8))
        if timelines.are_random:  # Such a batch falls into groups.
            return cls(plan.largest * _GROUPS, plan.smallest * _GROUPS)
        return plan

    @classmethod
    def _of_timeline(cls, timeline: Timeline, antennas: Antennas) -> "BatchPlan":
        scheme, network = timeline.scheme, timeline.network
        may_overlap = timeline.has_feedback and scheme.setting.protocol.may_overlap
        is_slow = all(fading.is_slow for fading in timeline.propagation.fadings)
        framing = timeline.propagation.framing
        has_one_fade = is_slow and not (timeline.has_bits or may_overlap or (framing and framing.subcarriers > 1))
        longest = _PERIODS_FOR_A_FADE if has_one_fade else longest_slot(scheme)
        receivers = max(antennas.relay, antennas.destination, *(antennas.model_extra or {}).values())
        if antennas.source > 2 and len(scheme.setting.flows) > 1:
            receivers = max(receivers, antennas.source)
        fitting = min(_SLOT_SAMPLES // (longest * receivers), _DECISIONS // (len(network) * timeline.all_frames))
        fitting = timeline.fitting(fitting)
        if timeline.has_feedback:
            if not timeline.reacting and scheme.has_own_roles:
                return cls(1)
            return cls._in_lockstep(timeline, fitting)
        if timeline.traffic and any(isinstance(fading.coherence, int) for fading in timeline.propagation.fadings):
            fitting = min(fitting, _MOST_ON_THEIR_OWN_PAGES)
        periods = sum(min(slot.end - slot.start, longest) for slot in timeline.planned)
        periods = min(periods, timeline.all_frames * _MOST_SLOTS_A_FRAME * longest)
        largest = min(fitting, _TIMELINE_PERIODS // periods)
        if isinstance(code := getattr(scheme, "code", None), Code) and _is_one_plain_signal(timeline):
            largest = max(largest, _BITS_OF_ONE_SIGNAL // (longest * code.constellation.bits * receivers))
        largest = _power_of_two(min(largest, 1 << 15))
        # Without waveforms, a batch's time is all overhead until it has hundreds of trials.
        return cls(largest, min(largest, _FEWEST_WITHOUT_SAMPLES) if has_one_fade else 1)

    @classmethod
    def _in_lockstep(cls, timeline: Timeline, fitting: int) -> "BatchPlan":
        wanted = min(max(_FRAMES_IN_LOCKSTEP // timeline.all_frames, _FEWEST_IN_LOCKSTEP), _MOST_IN_LOCKSTEP)
        # A few trials cost next to nothing beside the first, as long as their frames are short.
        first = min(_FEWEST_IN_LOCKSTEP, fitting // 64)
        if timeline.has_quick_links:  # Its trials share hardly any array call, so each costs as much as the first.
            wanted = min(wanted, max(_FRAMES_SINGLY // timeline.all_frames, 2))
            first = min(first, _FRAMES_SINGLY // timeline.all_frames)
        return cls(_power_of_two(min(wanted, fitting)), _power_of_two(first))

    def trials(self, index: int) -> int:
        """1, 2, 4, 8, 8, 16, 16, 32 …: a point that stops early wastes little, and a long one has few batches."""
        return min(self.largest, self.smallest << min(index, (index + 3) // 2, 15))


def simulate_batch(scenario_json: str, index: int, trials: int, model: Model, sampling: str = "plain") -> Batch:
    """What a worker runs."""
    adopt(model)
    made_of = model[0], *(plugin.part for plugin in PLUGINS.values())
    timelines = _timelines(scenario_json, *made_of)
    if sampling == "importance":
        return _batch(timelines.example, *_importance(scenario_json, *made_of).run(index, trials))
    if timelines.are_random:
        return _of_random_relays(timelines, index, trials)
    return _batch(timelines.example, timelines.example.run(index, trials, traced=None))


def _batch(timeline: Timeline, books: Books, details: Details | None = None) -> Batch:
    summary = timeline.summary(books)
    measures = timeline.values(books, details["weights"].T if details else None)
    if not details and (timeline.has_feedback or timeline.traffic or books.flows > 1):
        details = details_of(summary)
    delay = 0.0 if details else float(summary.delays.mean())
    usage = int(summary.charged[0]), delay, float(summary.energy.mean())
    return Batch(summary.bit_errors.transpose(2, 0, 1), *usage, tuple(books.trace.warnings), details, measures)


def _of_random_relays(timelines: Timelines, index: int, trials: int) -> Batch:
    """They have no names, so only the destination's errors are kept."""
    places, parts, measures, warnings = [], [], [], dict[str, None]()
    for group in timelines.groups(index, trials):
        books = group.timeline.run(group.batch, len(group.trials), traced=None)
        summary = group.timeline.summary(books)
        places.append(group.trials)
        parts.append(details_of(summary) | {"bit_errors": summary.bit_errors[:1].transpose(2, 0, 1).copy()})
        measures.append(group.timeline.values(books))
        warnings |= books.trace.warnings
    order = np.argsort(np.concatenate(places))
    details = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    usage = int(details["charged"][0]), 0.0, float(details["energy"].mean())
    return Batch(details.pop("bit_errors"), *usage, tuple(warnings), details, joined(measures, places))


def details_of(summary: Summary) -> Details:
    """Each has a row for each trial. `waiting` and `age` are summed over time, and a lost frame's delay is -1."""
    return {
        "delays": summary.delays.T,
        "duration": summary.duration,
        "charged": summary.charged,
        "energy": summary.energy,
        "sent": summary.sent,
        "dropped": summary.dropped,
        "failures": summary.wrong_checks + (summary.bit_errors[0] > 0).sum(axis=0),
        "waiting": summary.waiting,
        "age": summary.age,
        "stretches": summary.stretches(),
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


def _is_one_plain_signal(timeline: Timeline) -> bool:
    is_plain = not (timeline.traffic or timeline.propagation.interferers or timeline.has_large_channels)
    return is_plain and [len(slot.transmissions) for slot in timeline.planned] == [1]


def _power_of_two(at_most: int) -> int:
    return 1 << max(at_most.bit_length() - 1, 0)


@lru_cache(maxsize=4)
def _timelines(scenario_json: str, *_made_of: Any) -> Timelines:
    return timelines_of(Scenario.load(json.loads(scenario_json)))
