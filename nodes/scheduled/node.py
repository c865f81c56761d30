"""A node of a fixed schedule: it serves its slots with its radio, and leaves the signals to its roles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from operator import not_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodes.books.trace import Event
from nodes.scheduled.clock import Call, Process, SlotClock
from nodes.scheduled.radio import Radio
from nodes.timing import Timing
from phy.arrays import Bits, Times
from phy.codes.iteration import Decided
from protocols.contracts.roles import (
    Arrival,
    Burst,
    Dated,
    Decisions,
    DestinationRole,
    Reception,
    RelayRole,
    SourceRole,
    Trials,
)
from protocols.contracts.schedules import Slot, Transmission
from protocols.errors import ProtocolError
from topologies.network import Flow

_NEVER = np.iinfo(np.int64).max


class _Watched(tuple[Arrival, ...]):
    """Arrivals that note whether anything has looked at them."""

    is_seen = False

    def __iter__(self) -> Iterator[Arrival]:
        self.is_seen = True
        return super().__iter__()

    def __getitem__(self, index: Any) -> Any:
        self.is_seen = True
        return super().__getitem__(index)

    def __radd__(self, other: tuple[Arrival, ...]) -> tuple[Arrival, ...]:
        return (*other, *self)

    def __add__(self, other: Any) -> Any:
        return (*self, *other)


@dataclass
class Node:
    """With several flows it can be the source of one frame, a relay of another, and the destination of a third."""

    radio: Radio
    clock: SlotClock
    timing: Timing
    flow_of: Callable[[int], Flow]
    message: Callable[[int], Bits]
    source: SourceRole | None
    relay: RelayRole | None
    destination: DestinationRole | None
    is_told_the_truth: bool = False
    _overheard: list[tuple[str, int, _Watched]] = field(default_factory=list, init=False)
    _ready_at: dict[int, NDArray[np.int64] | int] = field(default_factory=dict, init=False)
    _heard_until: dict[int, Times] = field(default_factory=dict, init=False)
    _outdated: list[int] = field(default_factory=list, init=False)
    _slot_ends: list[int] = field(default_factory=list, init=False)

    def live(self) -> Process:
        env, name, calls = self.radio.env, self.radio.node, self.clock.calls_for(self.radio.node)
        while call := (yield calls.get()):
            self._outdated += call.outdated
            duties = [self._send(call, sent) for sent in call.slot.transmissions if sent.sender == name]
            if senders := [sent.sender for sent in call.slot.transmissions if name in sent.listeners]:
                duties.append(self._listen(call, senders))
            # All at once, as the schedule says: it is for the radio to refuse more than one.
            yield env.all_of([env.process(duty) for duty in duties])
            call.done.succeed()

    def burst(self, frame: int) -> Burst | None:
        if self.source and self.flow_of(frame).source == self.radio.node:
            return Burst(self.source.send(self.message(frame)))
        if not self.relay:
            raise ProtocolError(f"the schedule has {self.radio.node} send frame {frame}, but it only listens")
        return self.relay.forward(frame)

    def hear(self, reception: Reception) -> Decisions:
        """Each role gets the frames that are its business, and the others as interference."""
        decisions: dict[int, Decided] = {}
        for role, is_final in ((self.relay, False), (self.destination, True)):
            is_own = [self._is_final(arrival.frame) == is_final for arrival in reception.wanted]
            if not any(is_own):
                continue
            if not role:
                raise ProtocolError(f"the schedule has {self.radio.node} listen, but it only sends")
            wanted = tuple(compress(reception.wanted, is_own))
            others = (*compress(reception.wanted, map(not_, is_own)), *reception.interference)
            decisions |= role.hear(reception._replace(wanted=wanted, interference=(watched := _Watched(others))))
            if not (watched.is_seen or self.is_told_the_truth):
                self._overheard += [(a.sender, wanted[0].frame, watched) for a in others if np.any(a.present)]
        return decisions

    def _is_final(self, frame: int) -> bool:
        return self.flow_of(frame).destination == self.radio.node

    def _report_what_was_overlooked(self, frame: int) -> None:
        """A role may keep a slot, and turn to it only when it has the whole frame."""
        for sender, _, watched in (entry for entry in self._overheard if entry[1] == frame):
            if not watched.is_seen:
                self.radio.trace.warnings[
                    f"the signal of {sender} reaches {self.radio.node} while it listens to another, but its role"
                    " never looks at reception.interference, and so acts as if it were not there"
                ] = None
        self._overheard = [entry for entry in self._overheard if entry[1] != frame]

    def _send(self, call: Call, duty: Transmission) -> Process:
        radio, slot, frame = self.radio, call.slot, duty.frame
        periods, ready_at = slot.end - slot.start, self._ready_at.get(frame, 0)
        waveform, header, wanted = self.burst(frame) or radio.silence(periods)
        if waveform.shape[-1] != periods:
            raise ProtocolError(f"{radio.node} has {waveform.shape[-1]} periods for a slot of {periods}")
        start, in_use = self._times(slot)
        sent = np.ones(radio.medium.trials, bool) & in_use.get(frame, True)

        def hold_back(reason: str, trials: Trials | bool) -> None:
            radio.trace.record(Event(radio.node, reason, frame, slot.start, slot.end), sent & trials)
            sent[:] = sent & np.logical_not(trials)

        hold_back("down", self.timing.is_down(radio.node, start, start + periods))
        hold_back("unheard", ready_at == _NEVER)
        hold_back("late", ready_at > start)
        hold_back("silent", np.logical_not(wanted))
        if call.contest:
            strength = radio.sound(frame, waveform, duty.listeners[0], self.timing.control.measurement_age)
            won = yield from call.contest.enter(np.where(sent, strength, -1))
            hold_back("outbid", ~won)
        yield from radio.transmit(frame, waveform, header, sent)

    def _listen(self, call: Call, senders: list[str]) -> Process:
        slot = call.slot
        start, in_use = self._times(slot)
        end = start + slot.end - slot.start
        is_down = self.timing.is_down(self.radio.node, start, end)
        for frame, is_used in in_use.items():
            self._heard_until[frame] = np.where(is_used, end, self._heard_until.get(frame, 0))
        reception = yield from self.radio.receive(slot.end - slot.start, senders, is_down=is_down)
        outdated, self._outdated = frozenset(self._outdated), []
        self._slot_ends.append(slot.end)
        for frame in outdated:
            self._ready_at.pop(frame, None)
            self._heard_until.pop(frame, None)
        # Even if it is down, so that its role keeps step with the schedule.
        decisions = self.hear(reception._replace(completed=call.completed, outdated=outdated))
        for frame in call.completed if self._overheard else ():
            self._report_what_was_overlooked(frame)
        if np.all(is_down):
            self._ready_at.update({arrival.frame: _NEVER for arrival in reception.wanted})
            return
        for frame, decided in decisions.items():
            trace, is_final, heard_until = self.radio.trace, self._is_final(frame), self._heard_until.get(frame, end)
            if isinstance(decided, Dated) and (longest := decided.slots_ago.max()):
                heard_until = np.array(self._slot_ends[-1 - longest :])[-1 - decided.slots_ago]
            times = heard_until + self.timing.decoding_time(decided.iterations)
            is_made = ~trace.counter.dropped[frame - 1] & np.logical_not(is_down) if in_use else True
            trace.decided(
                self.radio.node, frame, decided, is_final=is_final, heard_until=heard_until, time=times, is_made=is_made
            )
            if is_final:
                self.clock.acknowledged[frame] = int(times.max())
            else:
                self._ready_at[frame] = np.where(is_down, _NEVER, times) if in_use else times

    def _times(self, slot: Slot) -> tuple[Times, dict[int, Trials]]:
        """With traffic, a slot starts at its own time in each trial, and not every trial uses it for every frame."""
        return self.radio.trace.times.get(slot.start, (slot.start, {}))
