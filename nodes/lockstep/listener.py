"""A node's radio in one trial, as it listens and sleeps. It only notes what happened."""

import math
from collections.abc import Sequence
from typing import Self

import simpy

from nodes.books.trace import Event
from nodes.lockstep.clock import Wait, taken_from
from nodes.lockstep.endpoint import Endpoint
from nodes.lockstep.payloads import Signal, Transmission
from nodes.lockstep.trial import Trial
from nodes.lockstep.world import FOR_EVER
from nodes.lockstep.yields import check_caller, mistake_of_caller
from protocols.errors import ProtocolError
from protocols.keys.times import Time


class Listener(Endpoint):
    """A half-duplex radio cannot send and listen at once. That is a mistake only within one process, though.

    If another process of the node listens, it just misses what comes meanwhile.
    """

    __slots__ = (
        *("_is_half_duplex", "_listens", "_sender", "_sending_until", "has_listened"),
        *("_sleep", "_slept", "_slept_until"),
    )

    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        super().__init__(trial, name, peers)
        self._listens: list[Wait] = []
        self._is_half_duplex = name not in trial.world.full_duplex
        self.has_listened = False
        self._sending_until = 0
        self._sender: simpy.Process | None = None
        self._slept_until = 0
        """The end of the sleep before its latest."""
        self._slept = self._sleep = 0
        """Its periods of sleep, with all of the latest; and that one's place in the books."""

    def listen(self, sender: str | None = None, *, within: Time | None = None) -> simpy.Event:
        trial, name, now = self.env, self.name, self.env.now
        if mistake := mistake_of_caller("listen"):
            trial.fail_soon(f"{name} at time {now}, {mistake}")  # Sending meanwhile has a message of its own.
        if now < self._sending_until:
            self._check_not_sending("listening")
        if sender is not None and name not in self._world.neighbours.get(sender, ()):
            raise ProtocolError(f"it listens to {self._known(sender)}, but has no link from there")
        self.has_listened = True
        for sent in trial.air:
            if sent.end != now or name in sent.taken:
                continue
            if sent.is_over and name in sent.to and sender in (None, sent.sender) and not self._slept_during(sent):
                return trial.at_once(self._signal(sent))
        return trial.new_wait(self._listens, sender, None if within is None else self._world.whole_periods(within))

    def sleep(self, periods: Time) -> simpy.Event:
        check_caller("sleep")
        trial, now = self.env, self._world.whole_periods(self.env.now)
        periods = FOR_EVER - now if periods == math.inf else self._world.whole_periods(periods)
        if now < self._sending_until:
            raise ProtocolError(f"it cannot sleep, because it is sending until time {self._sending_until}")
        if now < self._asleep_until:
            raise ProtocolError(f"it sleeps already, until time {self._asleep_until}")
        if self._asleep_from < self._asleep_until:
            self._slept_until = self._asleep_until
        self._asleep_from, self._asleep_until, self._sleeper = now, now + periods, trial.active_process
        self._slept += periods
        self._sleep = place = self._world.books.sleeps.begin(self.name, trial.index, now, now + periods)
        waking = trial.new_wait()
        waking.when_given_up(lambda: self._wake(place))
        if not self.sleeps_for_ever:
            trial.after(periods, lambda _: waking.is_open and waking.succeed())
        return waking

    @property
    def sleeps_for_ever(self) -> bool:
        return self._asleep_until == FOR_EVER

    def _wake(self, sleep: int) -> None:
        """Early, because the story has stopped waiting for the end."""
        now = int(self.env.now)
        if sleep == self._sleep and now < self._asleep_until:
            self._slept -= self._asleep_until - now
            self._asleep_until = now
            self._world.books.sleeps.end(sleep, now)
            self.env.notice_silence()

    def _slept_during(self, sent: Transmission) -> bool:
        """To miss a part of a signal is to miss all of it."""
        in_the_latest = max(sent.start, self._asleep_from) < min(sent.end, self._asleep_until)
        return in_the_latest or sent.start < self._slept_until

    def _check_not_sending(self, doing: str) -> None:
        if self._is_half_duplex and self._sender is self.env.active_process:
            raise ProtocolError(f"it is {doing} while sending, but its radio is half duplex. Is a yield missing?")

    def _is_down(self, start: int, end: int) -> bool:
        return bool(self._world.timing.is_down(self.name, start, end))

    def _hear(self, sent: Transmission) -> None:
        """It has ended, and was for this node."""
        if self._asleep_until and self._slept_during(sent):
            return
        if wait := taken_from(self._listens, sent.sender):
            self.env.succeed_after(wait, self._signal(sent))

    def _let_eavesdroppers_hear(self, sent: Transmission, eavesdroppers: Sequence[str]) -> None:
        for node in (node for node in eavesdroppers if self._world.network.has_edge(self.name, node)):
            signal = Signal(node, sent, self._meanwhile(sent, node)[0], was_deaf=False, is_rehearsed=False)
            self.env.journal.overheard.append((self.env.index, signal))

    def _signal(self, sent: Transmission) -> Signal:
        trial, world, name = self.env, self._world, self.name
        sent.taken += (name,)
        self._latest_frame = sent.parts[0][-1]
        others, was_sending = self._meanwhile(sent, name) if sent.start < trial.crowded_until else ((), False)
        is_down = self._is_down(sent.start, sent.end) if world.timing.down else False
        if world.script.signals:
            self._lose_by_the_script(sent)
        if trial.measured and sent.is_sent:
            self._compare_with_its_measurement(sent)
        if trial.is_traced and was_sending:
            self._record("missed", sent, sent)
        elif trial.is_traced:
            has_arrived = sent.is_sent and not (is_down or name in sent.missed_by)
            self._record("receive" if has_arrived else "down" if is_down else "nothing", sent, sent)
            for other in others:
                if name not in other.to or not other.shares_its_slot_with(sent):
                    self._record("interference", other, sent)
        return Signal(name, sent, others, was_sending or is_down, world.loses_nothing)

    def _lose_by_the_script(self, sent: Transmission) -> None:
        script, numbers = self._world.script, self._world.numbers_in(sent)
        if sum(script.loses_signal(sent.sender, self.name, number) for number in numbers):
            sent.missed_by += (self.name,)

    def _meanwhile(self, sent: Transmission, name: str) -> tuple[list[Transmission], bool]:
        """What else reached that node, and whether it was deaf because it was sending."""
        world, others, was_sending = self._world, [], False
        for other in self.env.air:
            if other.end <= sent.start or other is sent or other.start >= sent.end:
                continue
            # An empty signal that was meant to share this slot keeps its place, as a missing one does.
            if not (other.is_sent or (name in other.to and other.shares_its_slot_with(sent))):
                continue
            if other.sender == name and name not in world.full_duplex:
                was_sending = True
            elif world.network.has_edge(other.sender, name):
                others.append(other)
        return others, was_sending

    def _compare_with_its_measurement(self, sent: Transmission) -> None:
        ends = self._world.medium.links.propagation.ends(sent.sender, self.name)
        if self.env.measured.pop(ends, sent.start) != sent.start:
            self._world.note_a_late_use(sent.sender, self.name)

    def _record(self, action: str, sent: Transmission, during: Transmission) -> None:
        for frame in self._world.numbers_in(sent):
            self._world.trace.record(Event(self.name, action, frame, during.start, during.end, sent.sender))
