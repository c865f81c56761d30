"""The radio of a node that follows a schedule. It is half duplex, unless the node says otherwise."""

from collections.abc import Collection, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

from nodes.air.medium import Emission, Medium
from nodes.books.trace import Event, Trace
from phy.arrays import Reals, Samples
from protocols.contracts.roles import Burst, Reception, Trials
from protocols.errors import ProtocolError
from topologies.network import power_of

_PERIODS_TO_TELL, _POWER_TOLERANCE = 1000, 1.2


class HalfDuplexError(ProtocolError):
    """A radio was asked to do two things at once."""


@dataclass
class Radio:
    env: simpy.Environment
    node: str
    medium: Medium
    trace: Trace
    _doing: set[str] = field(default_factory=set)
    _periods_sent: int = 0

    def transmit(
        self, frame: int, waveform: Samples, header: Any = None, sent: Trials | bool = True
    ) -> Generator[simpy.Event, Any, None]:
        """`waveform` is (trials, antennas, periods). It goes on the air in the trials that are `sent`."""
        emission = self._emission(frame, waveform)._replace(header=header, sent=sent)
        with self._busy("transmit"):
            self.medium.emit(emission)
            event = Event(self.node, "transmit", frame, emission.start, emission.end)
            self.trace.transmitted(
                event, self.medium.energies(emission.waveform) * power_of(self.medium.network, self.node), sent
            )
            trials = np.count_nonzero(sent) if isinstance(sent, np.ndarray) else sent * self.medium.trials
            self._periods_sent += int(trials) * waveform.shape[-1]
            yield self.env.timeout(emission.end - emission.start)

    def doubts(self) -> Iterator[str]:
        """About all that it has sent."""
        if self._periods_sent < _PERIODS_TO_TELL:
            return
        planned = self._periods_sent * power_of(self.medium.network, self.node)
        ratio = self.trace.counter.energy[self.node].sum() / planned
        if not 1 / _POWER_TOLERANCE < ratio < _POWER_TOLERANCE:
            yield (
                f"the waveforms of {self.node} have a mean power {'above' if ratio > 1 else 'below'} 1, which snr_db"
                " and ebn0_db do not count; energy does. To change a node's power, set topology.power"
            )

    def receive(
        self, periods: int, senders: Collection[str], *, is_down: Any = False
    ) -> Generator[simpy.Event, Any, Reception]:
        """Listen to `senders`. Whatever else is on the air is interference."""
        start = int(self.env.now)
        with self._busy("receive"):
            yield self.env.timeout(periods)
        samples, arrivals = self.medium.collect(self.node, start, start + periods, is_deaf=is_down)
        for sender, frame, _, _, present in arrivals:
            heard = frame, start, start + periods, sender
            is_wanted = sender in senders
            self.trace.record(Event(self.node, "receive" if is_wanted else "interference", *heard), present)
            if is_wanted and not np.all(present):
                self.trace.record(Event(self.node, "down", *heard), np.logical_not(present) & is_down)
                self.trace.record(Event(self.node, "nothing", *heard), np.logical_not(present | is_down))
        return Reception.of(samples, arrivals, senders)

    def sound(self, frame: int, waveform: Samples, listener: str, age: int) -> Reals:
        return self.medium.sound(self._emission(frame, waveform), listener, age)

    def silence(self, periods: int) -> Burst:
        antennas = min(self._antennas, 2 - periods % 2)
        return Burst(np.broadcast_to(np.complex64(0), (self.medium.trials, antennas, periods)), sent=False)

    @property
    def _antennas(self) -> int:
        return self.medium.network.nodes[self.node]["antennas"]

    def _emission(self, frame: int, waveform: Samples) -> Emission:
        if waveform.ndim != 3 or len(waveform) != self.medium.trials or waveform.shape[1] > self._antennas:
            raise ProtocolError(
                f"{self.node} sends ({self.medium.trials} trials, ≤ {self._antennas} antennas, periods),"
                f" not {waveform.shape}"
            )
        if self.medium.has_waveforms:
            waveform = np.require(waveform, np.complex64, ["C", "W"])
        times = self.trace.times.get(now := int(self.env.now))
        return Emission(self.node, frame, now, waveform, at=times.start if times else None)

    @contextmanager
    def _busy(self, action: str) -> Iterator[None]:
        if (
            busy := self._doing & {action}
            if self.medium.network.nodes[self.node].get("is_full_duplex")
            else self._doing
        ):
            raise HalfDuplexError(
                f"{self.node} is half duplex: it cannot {action} at time {self.env.now}, as it is set to {min(busy)}"
            )
        self._doing.add(action)
        try:
            yield
        finally:
            self._doing.discard(action)
