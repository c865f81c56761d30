"""The source, the relay and the destination of every scheme that is made of parts. They follow any schedule."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Bits, Samples
from phy.codes.iteration import Decided
from protocols.contracts.relaying import Heard, Relaying
from protocols.contracts.roles import Decisions, Genie, Tentative
from protocols.contracts.signals import Burst, Label, Reception
from protocols.contracts.transceiver import Copy, Transceiver
from protocols.errors import NoSamples, ProtocolError, WrongArgument, failure_in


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
                self._held[frame] = self._by_the_rule(heard)
                if "decided" in vars(heard):
                    decisions[frame] = heard.decided
        return decisions

    def forward(self, frame: int) -> Burst | None:
        return self._held.get(frame)

    def _by_the_rule(self, heard: Heard) -> Burst:
        method = f"{type(self.rule).__name__}.forward"
        try:
            burst = self.rule.forward(heard)
        except NoSamples:
            raise NoSamples(f"scheme.relaying: {method}") from None
        except WrongArgument as error:
            raise ProtocolError(f"{self.name}: {method} {failure_in(type(self.rule).forward, error)}") from None
        if not isinstance(burst, Burst):
            raise ProtocolError(f"{method} must give heard.burst(...), not {burst!r:.60}")
        if isinstance(burst.header, Label) and burst.header.compressed is not False and not self.rule.compresses:
            raise ProtocolError(f"{method} compresses, so give the rule compresses = True")
        if not self.transceiver.can_send(burst):
            raise NoSamples(f"scheme.relaying: {method}")
        return burst


@dataclass
class Destination:
    """It combines a frame's copies, and decodes after the last; or after each, if it can then do without the rest."""

    transceiver: Transceiver
    detector: str | None
    tries_early: bool = False
    tells_of_failures: bool = True
    """A user's role that is built on it may take whatever it gives for a decision."""
    _copies: dict[int, list[Copy]] = field(default_factory=dict)
    _tries: dict[int, Tentative] = field(default_factory=dict)
    _decided: set[int] = field(default_factory=set)

    def hear(self, reception: Reception) -> Decisions:
        self._decided -= reception.outdated
        slot = self.transceiver.observe(reception, self.detector)
        decisions: dict[int, Decided] = {}
        for frame in sorted({arrival.frame for arrival in reception.wanted} - self._decided):
            self._copies.setdefault(frame, []).extend(Copy.all_of(frame, reception, slot))
            if frame in reception.completed:
                decisions[frame] = self._settled(frame, self._decoded(frame))
            elif self.tries_early:
                decided = self._decoded(frame)
                self._tries[frame] = tried = Tentative.of(decided, self.transceiver.crc.passes(decided.bits))
                if tried.holds.all():
                    decisions[frame] = self._settled(frame, decided)
                elif self.tells_of_failures:
                    decisions[frame] = tried
        return decisions

    def _decoded(self, frame: int) -> Decided:
        """Trials whose earlier try held keep it."""
        copies, earlier = self._copies[frame], self._tries.get(frame)
        if earlier is None or not earlier.holds.any():
            return self.transceiver.decode(copies)
        rows = np.flatnonzero(~earlier.holds)
        bits, iterations = earlier.bits.copy(), earlier.iterations.copy()
        bits[rows], iterations[rows] = self.transceiver.decode_some(copies, rows)
        return Decided(bits, iterations)

    def _settled(self, frame: int, decided: Decided) -> Decided:
        self._decided.add(frame)
        self._tries.pop(frame, None)
        del self._copies[frame]
        return decided
