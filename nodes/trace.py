"""The record of a timeline. It alone compares decisions with the true bits."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Reals, differences
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from protocols.errors import ProtocolError
from protocols.roles import Trials
from protocols.schedules import Slot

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
    """One node's decision on one frame. The arrays are (trials,)."""

    node: str
    frame: int
    heard_until: int
    time: NDArray[np.int64]
    delay: NDArray[np.int64]
    """Since the frame first went on the air."""
    bit_errors: NDArray[np.int64]
    iterations: NDArray[np.int64]
    crc_passed: Trials | None


@dataclass
class Trace:
    true_bits: Callable[[int], Bits]
    on_outcome: Callable[[Outcome], None] | None = None
    crc: Crc = field(default_factory=Crc)
    slots: list[Slot] = field(default_factory=list)
    """As they took place."""
    outcomes: list[Outcome] = field(default_factory=list)
    listening: Counter[str] = field(default_factory=Counter)
    """Symbol periods, by node."""
    energy: dict[str, Reals] = field(default_factory=dict)
    """Σ|x|² of each trial, in units of P₀ times a symbol period."""
    warnings: dict[str, None] = field(default_factory=dict)
    """In order, and each once."""
    _events: list[tuple[Event, Trials | None]] = field(default_factory=list)
    _first_sent: dict[int, int] = field(default_factory=dict)

    def record(self, event: Event, trials: Trials | bool = True) -> None:
        if count := np.count_nonzero(trials):
            self._events.append((event, None if count == np.size(trials) else np.array(trials)))

    def transmitted(self, event: Event, energy: Reals, sent: Trials | bool) -> None:
        self.record(event, sent)
        self._first_sent.setdefault(event.frame, event.start)
        self.energy[event.node] = self.energy.get(event.node, 0) + energy * sent

    def decided(self, node: str, frame: int, heard_until: int, times: NDArray[np.int64], decided: Decided) -> None:
        truth, bits = self.true_bits(frame), self.crc.removed(decided.bits)
        if frame not in self._first_sent:
            raise ProtocolError(f"{node} decided frame {frame}, which nobody has sent")
        if bits.shape != truth.shape:
            raise ProtocolError(f"{node} decided {bits.shape} bits of frame {frame}, which has {truth.shape}")
        timing = heard_until, times, times - self._first_sent[frame]
        passed = self.crc.passes(decided.bits) if self.crc.bits else None
        self.outcomes.append(Outcome(node, frame, *timing, differences(bits != 0, truth), decided.iterations, passed))
        if self.on_outcome:
            self.on_outcome(self.outcomes[-1])

    def events_of(self, trial: int) -> list[Event]:
        return [event for event, trials in self._events if trials is None or trials[trial]]

    def outcomes_at(self, node: str) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.node == node]
