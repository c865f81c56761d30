"""A node's radio in one trial: it sends and listens. Both only note what happened."""

from collections.abc import Collection, Iterable, Sequence
from numbers import Real
from typing import Any, Self, cast

import numpy as np
import simpy

from nodes.books.trace import Event
from nodes.lockstep.clock import Wait
from nodes.lockstep.endpoint import Endpoint
from nodes.lockstep.messages import taken_from
from nodes.lockstep.mistakes import whole_periods
from nodes.lockstep.payloads import Amplified, Frame, Layer, Signal, Transmission
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import mistake_of_caller
from protocols.contracts import schedules
from protocols.errors import ProtocolError

_AT_FULL_POWER = (1.0,)


class Radio(Endpoint):
    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        super().__init__(trial, name, peers)
        self._sending_until = 0
        self._listens: list[Wait] = []

    def send(
        self,
        *payload: Frame | Signal,
        to: str | Iterable[str] | None = None,
        power: float | Sequence[float] = 1.0,
        version: int | None = None,
    ) -> simpy.Event:
        trial, world, name, now = self.env, self._world, self.name, self.env.now
        if now < self._sending_until:
            raise ProtocolError(f"it is still sending, until time {self._sending_until}. Is a yield missing?")
        if self._listens and name not in world.full_duplex and any(wait.is_open for wait in self._listens):
            raise ProtocolError("it is sending while listening, but its radio is half duplex")
        layers = self._layers(payload)
        powers = _AT_FULL_POWER if power == 1 and len(layers) == 1 else _powers(power, len(layers))
        if version is not None and (type(version) is not int or version < 0):
            raise ProtocolError(f"a version is a whole number from 0, not {version!r}")
        start = self._next_start()
        end = self._sending_until = start + self._periods(layers[0], version)
        sent = Transmission(name, layers, powers, version, self._listeners(to), start, end)
        if is_down := self._is_down(start, end):
            sent.is_sent = False
        trial.put_on_the_air(sent)
        if trial.is_traced:
            self._record("transmit" if sent.is_sent else "down" if is_down else "silent", sent, sent)
            planned = schedules.Transmission(name, sent.frames[0], tuple(sent.to))
            world.trace.slots.append(schedules.Slot(start, end, (planned,)))
        ending = simpy.Timeout(trial, end - now)
        ending.callbacks.append(lambda _: self._end(sent))
        return ending

    def listen(self, sender: str | None = None, *, within: int | None = None) -> simpy.Event:
        trial, world, name, now = self.env, self._world, self.name, self.env.now
        if mistake := mistake_of_caller("listen"):
            trial.fail_soon(f"{name} at time {now}, {mistake}")  # Sending meanwhile has a message of its own.
        if now < self._sending_until and name not in world.full_duplex:
            raise ProtocolError("it is listening while sending, but its radio is half duplex. Is a yield missing?")
        if sender is not None and name not in world.neighbours.get(sender, ()):
            raise ProtocolError(f"it listens to {self._known(sender)}, but has no link from there")
        for sent in trial.air:
            if sent.end != now or name in sent.taken:
                continue
            if sent.is_over and name in sent.to and sender in (None, sent.sender):
                return trial.at_once(self._signal(sent))
        return self._new_wait(self._listens, sender, within)

    def _next_start(self) -> int:
        now, guard = whole_periods(self.env.now), self._world.timing.guard
        if not guard:
            return now
        return max(now, *(sent.end + guard for sent in self.env.air if sent.end <= now), 0)

    def _is_down(self, start: int, end: int) -> bool:
        timing = self._world.timing
        return bool(timing.down and timing.is_down(self.name, start, end))

    def _layers(self, payload: tuple[Frame | Signal, ...]) -> tuple[Layer, ...]:
        kind = Signal if payload and type(payload[0]) is Signal else Frame
        for each in payload or (None,):
            self._check_held(each, kind)
        if kind is Frame:
            return cast(tuple[Frame, ...], payload)
        signals = cast(tuple[Signal, ...], payload)
        amplified = Amplified(signals)
        if amplified.is_sum and len({(signal.start, signal.end) for signal in signals}) > 1:
            raise ProtocolError("it amplifies signals of different frames that did not come in one slot")
        return (amplified,)

    def _periods(self, layer: Layer, version: int | None) -> int:
        if isinstance(layer, Frame):
            return self._world.periods(self.name, version)
        first = layer.signals[0]
        if layer.is_sum:
            return first.end - first.start
        return self._world.periods(self.name, first._aligned[0].version or 0)

    def _listeners(self, to: str | Iterable[str] | None) -> Collection[str]:
        neighbours = self._world.neighbours[self.name]
        if to is None:
            return neighbours
        listeners = (to,) if isinstance(to, str) else tuple(to)
        for listener in listeners:
            if listener not in neighbours:
                raise ProtocolError(f"it sends to {self._known(listener)}, but has no link to there")
        return listeners

    def _end(self, sent: Transmission) -> None:
        sent.is_over = True
        for listener in sent.to:
            peer = self._peers[listener]
            if wait := taken_from(peer._listens, sent.sender):
                wait.succeed(peer._signal(sent))
        if self._world.gauges and sent.is_sent:
            self._let_eavesdroppers_hear(sent, self._world.gauges.eavesdroppers)

    def _let_eavesdroppers_hear(self, sent: Transmission, eavesdroppers: Sequence[str]) -> None:
        for node in (node for node in eavesdroppers if self._world.network.has_edge(self.name, node)):
            signal = Signal(node, sent, self._meanwhile(sent, node)[0], was_deaf=False, is_rehearsed=False)
            self.env.journal.overheard.append((self.env.index, signal))

    def _signal(self, sent: Transmission) -> Signal:
        trial, world, name = self.env, self._world, self.name
        sent.taken += (name,)
        self._latest_frame = sent.parts[0][-1]
        others, was_sending = self._meanwhile(sent, name) if len(trial.air) > 1 else ([], False)
        is_down = self._is_down(sent.start, sent.end)
        if world.script.signals and sum(world.script.loses_signal(sent.sender, name, n) for n in sent.frames):
            sent.missed_by += (name,)
        if trial.measured and sent.is_sent:
            self._compare_with_its_measurement(sent)
        if trial.is_traced and (others or not was_sending):
            has_arrived = sent.is_sent and not (was_sending or is_down or name in sent.missed_by)
            self._record("receive" if has_arrived else "down" if is_down else "nothing", sent, sent, sent.sender)
            for other in (other for other in others if name not in other.to):
                self._record("interference", other, sent, other.sender)
        return Signal(name, sent, others, was_deaf=was_sending or is_down, is_rehearsed=world.loses_nothing)

    def _meanwhile(self, sent: Transmission, name: str) -> tuple[list[Transmission], bool]:
        """What else reached that node, and whether it was deaf because it was sending."""
        world, others, was_sending = self._world, [], False
        for other in self.env.air:
            if other.start >= sent.end or other.end <= sent.start or other is sent:
                continue
            # An empty signal that was meant to share this slot keeps its place, as a missing one does.
            if not (other.is_sent or (name in other.to and (other.start, other.end) == (sent.start, sent.end))):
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

    def _record(self, action: str, sent: Transmission, during: Transmission, sender: str | None = None) -> None:
        for frame in sent.frames:
            self._world.trace.record(Event(self.name, action, frame, during.start, during.end, sender))


def _powers(power: Any, layers: int) -> tuple[float, ...]:
    powers = (float(power) / layers,) * layers if isinstance(power, Real | np.bool_) else tuple(map(float, power))
    if len(powers) != layers or not all(0 <= each < 1e12 for each in powers):
        raise ProtocolError(f"power takes a factor from 0, or one for each of {layers} frames, not {power!r}")
    return powers
