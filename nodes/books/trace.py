"""The record of a timeline."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nodes.books.books import NEVER, Counter, errors_in
from nodes.traffic import SlotTimes
from phy.arrays import Bits, Reals, Times
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from protocols.contracts.roles import Trials
from protocols.contracts.schedules import Slot
from protocols.errors import ProtocolError

REASONS_NOT_TO_SEND = {
    "down": "was down",
    "unheard": "had not heard it",
    "late": "was still decoding",
    "silent": "kept silent",
    "outbid": "gave way to a better relay",
}


@dataclass(frozen=True, slots=True)
class Event:
    node: str
    action: str
    """`transmit`, or a reason not to; `receive`, `nothing` or `down`; `interference` for a signal not asked for."""
    frame: int
    start: int
    end: int
    sender: str | None = None
    """Whose signal was heard, or awaited."""


class Outcome(NamedTuple):
    """One node's decision on one frame. A value is an array over the trials, or else it holds for all."""

    node: str
    frame: int
    is_final: bool
    heard_until: Any
    time: Any
    bit_errors: Any
    iterations: Any
    crc_passed: Any
    is_made: Any = True


@dataclass
class Trace:
    counter: Counter
    true_bits: Callable[[int], Bits]
    on_outcome: Callable[[Outcome], None] | None = None
    crc: Crc = field(default_factory=Crc)
    slots: list[Slot] = field(default_factory=list)
    """As they took place."""
    times: dict[int, SlotTimes] = field(default_factory=dict)
    """With traffic: each slot's times in the trials, by its start on the common clock."""
    outcomes: list[Outcome] = field(default_factory=list)
    attempts: list[Outcome] = field(default_factory=list)
    """Decisions that the same node made again."""
    warnings: dict[str, None] = field(default_factory=dict)
    """In order, and each once."""
    has_own_chance: bool = False
    """Whether a node has asked for random numbers."""
    _events: list[tuple[Event, Trials | None]] = field(default_factory=list)
    _begun: set[int] = field(default_factory=set)

    def record(self, event: Event, trials: Trials | bool = True) -> None:
        if count := np.count_nonzero(trials):
            self._events.append((event, None if count == np.size(trials) else np.array(trials)))

    def transmitted(self, event: Event, energy: Reals, sent: Trials | bool) -> None:
        counter, index = self.counter, event.frame - 1
        self.record(event, sent)
        counter.energy[event.node] = counter.energy.get(event.node, 0) + (spent := energy * sent)
        counter.frame_energy[index] += spent
        is_first = event.frame not in self._begun
        if self.times:
            times = self.times[event.start]
            is_used = times.in_use[event.frame]
            np.copyto(counter.first_on_air[index], times.start, where=is_used & is_first)
            np.copyto(counter.last_on_air[index], times.start + event.end - event.start, where=is_used)
            if is_first and index >= counter.warm_up:
                counter.waiting += (times.start - counter.born[index]) * is_used
        else:
            counter.last_on_air[index] = event.end
            if is_first:
                counter.born[index] = counter.first_on_air[index] = event.start
        self._begun.add(event.frame)

    def decided(
        self, node: str, frame: int, decided: Decided, *, is_final: bool, heard_until: Times, time: Times, is_made: Any
    ) -> None:
        if frame not in self._begun:
            raise ProtocolError(f"{node} decided frame {frame}, which nobody has sent")
        counter, errors = self.counter, errors_in(node, decided.bits, self.true_bits(frame), self.crc)
        passed = self.crc.passes(decided.bits) if self.crc.bits else None
        if (row := 0 if is_final else counter.rows.get(node)) is not None:
            counter.bit_errors[row, frame - 1] = errors if is_made is True else np.where(is_made, errors, NEVER)
        if is_final:
            counter.delivered[frame - 1] = time if is_made is True else np.where(is_made, time, NEVER)
        self.outcomes.append(
            Outcome(node, frame, is_final, heard_until, time, errors, decided.iterations, passed, is_made)
        )
        if self.on_outcome:
            self.on_outcome(self.outcomes[-1])

    def events_of(self, trial: int) -> list[Event]:
        events = [event for event, trials in self._events if trials is None or trials[trial]]
        if not self.times:
            return events
        used = [
            (event, self.times[event.start]) for event in events if self.times[event.start].in_use[event.frame][trial]
        ]
        return [replace(event, **_moved(event, times, trial)) for event, times in used]

    def slots_of(self, trial: int) -> list[Slot]:
        if not self.times:
            return self.slots
        moved = [
            slot._replace(
                transmissions=tuple(sent for sent in slot.transmissions if times.in_use[sent.frame][trial]),
                **_moved(slot, times, trial),
            )
            for slot, times in zip(self.slots, self.times.values(), strict=True)
        ]
        return [slot for slot in moved if slot.transmissions]


def _moved(span: Event | Slot, times: SlotTimes, trial: int) -> dict[str, Any]:
    return {"start": (start := int(times.start[trial])), "end": start + span.end - span.start}
