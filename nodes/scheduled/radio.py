"""The radio of a node that follows a schedule. It is half duplex, unless the node says otherwise."""

from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

from nodes.air.course import Course
from nodes.air.emission import Emission
from nodes.air.propagation import Span
from nodes.books.books import ALL
from nodes.books.trace import Event
from nodes.ledger import Carried
from nodes.scene import Scene
from nodes.scheduled.clock import OpenSlot, Process
from phy.arrays import Reals, Samples, Trials
from protocols.contracts.signals import Burst, Label, Reception
from protocols.errors import ProtocolError


class HalfDuplexError(ProtocolError):
    """A radio was asked to do two things at once."""


@dataclass
class Radio:
    env: simpy.Environment
    node: str
    scene: Scene
    _doing: set[str] = field(default_factory=set)

    def transmit(self, slot: OpenSlot, frame: int, burst: Burst, listeners: Sequence[str] = ()) -> Process:
        """It goes on the air in the trials in which the burst is `sent`."""
        medium, is_known_at_once = self.scene.medium, not self.scene.allocates_power
        waveform = medium.prepared(self._checked(burst.waveform, slot))
        if isinstance(burst.header, Label) and isinstance(burst.header.power, np.ndarray):
            self.scene.trace.follow_their_input.add(self.node)
        with self._busy("transmit"):
            course = self._course(slot, frame, burst, listeners)
            emission = Emission(self.node, frame, slot.moment, waveform, burst.header, burst.sent, course=course)
            slot.on_air.append(emission)
            self._charge(slot, emission, slot.periods, medium.energy(emission) if is_known_at_once else np.zeros(1))
            self.record(slot, "transmit", frame, burst.sent)
            yield self.env.timeout(slot.periods)
            if not is_known_at_once:  # Its weights depend on the surfaces, which another sender may have set.
                self._charge(slot, emission, 0, medium.energy(emission))

    def _charge(self, slot: OpenSlot, emission: Emission, periods: int, energy: Reals) -> None:
        numbers, start = self.scene.scheme.setting.numbers_of(emission.frame), slot.moment.time
        spent = energy, emission.sent, 1 / len(numbers), slot.in_use(emission.frame)
        for number in numbers:
            self.scene.medium.charge(Carried(self.node, number, ALL, start, start + periods, *spent))

    def _course(self, slot: OpenSlot, frame: int, burst: Burst, listeners: Sequence[str]) -> Course | None:
        """It aims at the first listener that takes part, and so at a relay only where that was selected."""
        if not slot.layout:
            return None
        propagation = self.scene.medium.links.propagation
        taking_part = {node: slot.has_part(node, frame) for node in listeners}
        reached = {node: where & burst.sent for node, where in taking_part.items()}
        for surface in propagation.surfaces:
            targets = slot.served.setdefault(surface, [])
            targets += propagation.targets(self.node, reached, surface)
            targets.sort(key=lambda target: propagation.rank(target.sender))
        label = burst.header if isinstance(burst.header, Label) else None
        return Course(slot.layout, propagation.targets(self.node, taking_part), slot.served, label=label)

    def receive(
        self, slot: OpenSlot, senders: Collection[str], is_down: Trials | bool = False
    ) -> Generator[simpy.Event, Any, Reception]:
        """Listen to `senders`. Whatever else is on the air is interference."""
        with self._busy("receive"):
            yield self.env.timeout(slot.periods)
        sound = self.scene.medium.hear(self.node, slot.moment, slot.waveform_periods, self._audible(slot, is_down))
        wanted = []
        for place, arrival in enumerate(sound.arrivals):
            sender, frame, present = arrival.sender, arrival.frame, arrival.present
            if (has_part := slot.has_part(self.node, frame)) is not True:
                present = present & has_part
            self.record(slot, "receive" if sender in senders else "interference", frame, present, sender)
            if sender not in senders:
                continue
            wanted.append(place)
            if np.count_nonzero(present) < np.size(present):
                is_missing = np.logical_not(present) & has_part
                self.record(slot, "down", frame, is_missing & is_down, sender)
                self.record(slot, "nothing", frame, is_missing & np.logical_not(is_down), sender)
        return sound.reception(wanted)

    def measure(self, slot: OpenSlot, waveform: Samples, listener: str) -> Reals:
        control = self.scene.timing.control
        if control.measurement_age and len(slot.plan.transmissions) > 1:
            self.scene.note_a_late_use(self.node, listener)
        course = self.scene.medium.links.propagation.course_to(self.node, {listener: True}, slot.layout)
        antennas = self._checked(waveform, slot).shape[1]
        span = Span(slot.moment.earlier(control.measurement_age), slot.waveform_periods, antennas, course=course)
        return self.scene.medium.links.measured(self.node, listener, span, control.measurement_correlation)

    def record(self, slot: OpenSlot, action: str, frame: int, trials: Trials | bool, sender: str | None = None) -> None:
        for number in self.scene.scheme.setting.numbers_of(frame):
            self.scene.trace.record(Event(self.node, action, number, slot.plan.start, slot.plan.end, sender), trials)

    def silence(self, slot: OpenSlot) -> Burst:
        periods = slot.waveform_periods
        antennas = min(self._antennas, 2 - periods % 2, slot.layout.block if slot.layout else 2)
        return Burst(np.broadcast_to(np.complex64(0), (self.scene.medium.trials, antennas, periods)), sent=False)

    @property
    def _antennas(self) -> int:
        return self.scene.network.nodes[self.node]["antennas"]

    def _audible(self, slot: OpenSlot, is_down: Trials | bool) -> list[Emission]:
        audible = []
        for emission in sorted(slot.on_air, key=lambda emission: emission.sender):
            if self.scene.network.has_edge(emission.sender, self.node):
                is_missed = is_down | self.scene.script.loses_signal(emission.sender, self.node, emission.frame)
                if is_missed is not False:
                    emission = emission._replace(sent=emission.sent & np.logical_not(is_missed))
                audible.append(emission)
        return audible

    def _checked(self, waveform: Samples, slot: OpenSlot) -> Samples:
        trials, antennas = self.scene.medium.trials, self._antennas
        if slot.layout:
            antennas = min(antennas, slot.layout.block)
        if waveform.ndim != 3 or len(waveform) != trials or waveform.shape[1] > antennas:
            why = ". A precoder takes one stream, and OFDM, pilots and surfaces up to two" * (antennas < self._antennas)
            raise ProtocolError(
                f"{self.node} sends ({trials} trials, ≤ {antennas} antennas, periods), not {waveform.shape}{why}"
            )
        return waveform

    @contextmanager
    def _busy(self, action: str) -> Iterator[None]:
        is_full_duplex = self.scene.network.nodes[self.node].get("is_full_duplex")
        if busy := self._doing & {action} if is_full_duplex else self._doing:
            raise HalfDuplexError(
                f"{self.node} is half duplex: it cannot {action} at time {self.env.now}, as it is set to {min(busy)}"
            )
        self._doing.add(action)
        try:
            yield
        finally:
            self._doing.discard(action)
