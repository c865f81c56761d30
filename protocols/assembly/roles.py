"""The source, the relay and the destination of every scheme that is made of parts. They follow any schedule."""

from collections.abc import Callable
from dataclasses import dataclass, field

from phy.arrays import Bits, Samples
from protocols.contracts.relaying import Heard, Relaying
from protocols.contracts.roles import Burst, Decisions, Genie, Reception
from protocols.contracts.transceiver import Copy, Transceiver
from protocols.errors import ProtocolError


@dataclass(frozen=True)
class Source:
    name: str
    transceiver: Transceiver

    def send(self, bits: Bits) -> Samples:
        return self.transceiver.encoded(self.name, bits).waveform


@dataclass
class Relay:
    """Once it has all that it will hear of a frame, its rule says what to send."""

    name: str
    transceiver: Transceiver
    rule: Relaying
    detector: str | None
    genie: Genie | None
    heard_type: Callable[..., Heard] = Heard
    _receptions: dict[int, list[Reception]] = field(default_factory=dict)
    _held: dict[int, Burst] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Decisions:
        self._held, decisions = reception.pruned(self._held), {}
        for frame in sorted({arrival.frame for arrival in reception.wanted}):
            self._receptions.setdefault(frame, []).append(reception)
            if frame in reception.completed:
                truth = self.genie(frame) if self.genie and self.rule.is_genie else None
                receptions = self._receptions.pop(frame)
                heard = self.heard_type(self.name, frame, receptions, self.transceiver, self.detector, truth)
                self._held[frame] = burst = self.rule.forward(heard)
                if not isinstance(burst, Burst):
                    raise ProtocolError(
                        f"{type(self.rule).__name__}.forward must give heard.burst(...), not {burst!r:.60}"
                    )
                if "decided" in vars(heard):
                    decisions[frame] = heard.decided
        return decisions

    def forward(self, frame: int) -> Burst | None:
        return self._held.get(frame)


@dataclass
class Destination:
    """It combines a frame's copies, and decodes after the last; or after each, if it can then do without the rest."""

    transceiver: Transceiver
    detector: str | None
    tries_early: bool = False
    _copies: dict[int, list[Copy]] = field(default_factory=dict)
    _decided: set[int] = field(default_factory=set)

    def hear(self, reception: Reception) -> Decisions:
        self._decided -= reception.outdated
        slot, decisions = self.transceiver.observe(reception, self.detector), {}
        for frame in sorted({arrival.frame for arrival in reception.wanted} - self._decided):
            self._copies.setdefault(frame, []).extend(Copy.all_of(frame, reception, slot))
            is_last = frame in reception.completed
            if is_last or self.tries_early:
                decided = self.transceiver.decode(self._copies[frame])
                if is_last or self.transceiver.crc.passes(decided.bits).all():
                    decisions[frame] = decided
                    self._decided.add(frame)
                    del self._copies[frame]
        return decisions
