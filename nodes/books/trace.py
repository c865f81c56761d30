"""The story of a timeline: who sent, heard and decided what, and when."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from phy.arrays import Integers, Times, Trials
from protocols.contracts.schedules import Slot

REASONS_NOT_TO_SEND = {
    "down": "was down",
    "unasked": "never got the request",
    "unheard": "had not heard it",
    "late": "was still decoding",
    "silent": "kept silent",
    "outbid": "gave way to a better relay",
}


@dataclass(frozen=True, slots=True)
class Event:
    node: str
    action: str
    """`transmit`, or a reason not to; `receive`, `nothing` or `down`; `interference` for a signal not asked for;
    `missed` for one that came while the node was sending.

    Of no frame, and so with the number 0: `sleep`; `busy` if it sensed a carrier; `defer` if it waited for silence.
    """
    frame: int
    start: int
    end: int
    sender: str | None = None
    """Whose signal was heard, or awaited."""
    mode: str | None = None
    """A transmission's own rate or modulation."""
    header: str | None = None
    is_aborted: bool = False


class Outcome(NamedTuple):
    """One node's decision on one frame. A value is an array over the trials, or else it holds for all."""

    node: str
    frame: int
    is_final: bool
    heard_until: Times
    time: Times
    bit_errors: Integers | int
    iterations: Integers | int
    crc_passed: Trials | bool | None
    is_made: Trials | bool = True


class SlotTimes(NamedTuple):
    """A slot in each trial. The trials still move as one, but each has a clock of its own."""

    start: Integers
    in_use: Mapping[int, Trials]
    """By frame."""


@dataclass
class Trace:
    on_outcome: Callable[[Outcome], None] | None = None
    slots: list[Slot] = field(default_factory=list)
    """As they took place."""
    times: dict[int, SlotTimes] = field(default_factory=dict)
    """Where trials have their own clocks: each slot's times, by its start on the common clock."""
    outcomes: list[Outcome] = field(default_factory=list)
    attempts: list[Outcome] = field(default_factory=list)
    """Decisions that the same node made again."""
    warnings: dict[str, None] = field(default_factory=dict)
    """In order, and each once."""
    has_own_chance: bool = False
    """Whether a node has asked for random numbers."""
    follow_their_input: set[str] = field(default_factory=set)
    """The relays whose power does, behind a fixed gain."""
    _events: list[Event] = field(default_factory=list)
    _only_in: dict[int, Trials] = field(default_factory=dict)
    """By its place: the trials of an event that is not in all."""

    def record(self, event: Event, trials: Trials | bool = True) -> None:
        if trials is True:
            self._events.append(event)
        elif count := np.count_nonzero(trials):
            if count < np.size(trials):
                self._only_in[len(self._events)] = np.array(trials)
            self._events.append(event)

    def conclude(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        if self.on_outcome:
            self.on_outcome(outcome)

    def withdraw(self, attempt: Outcome) -> None:
        """It is most often the latest."""
        for place in reversed(range(len(self.attempts))):
            if self.attempts[place] is attempt:
                del self.attempts[place]
                return

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def events_of(self, trial: int) -> list[Event]:
        only_in = self._only_in
        events = [each for place, each in enumerate(self._events) if place not in only_in or only_in[place][trial]]
        if not self.times:
            return events
        used = (event for event in events if self.times[event.start].in_use[event.frame][trial])
        return [replace(event, **self._moved(event, trial)) for event in used]  # type: ignore[arg-type]

    def slots_of(self, trial: int) -> list[Slot]:
        if not self.times:
            return self.slots
        slots = []
        for slot in self.slots:
            in_use = self.times[slot.start].in_use
            if used := tuple(sent for sent in slot.transmissions if in_use[sent.frame][trial]):
                slots.append(Slot(**self._moved(slot, trial), transmissions=used, access=slot.access))
        return slots

    def _moved(self, span: Event | Slot, trial: int) -> dict[str, int]:
        start = int(self.times[span.start].start[trial])
        return {"start": start, "end": start + span.end - span.start}
