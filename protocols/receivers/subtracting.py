"""The `subtract` destination: a frame that passes its CRC is taken out of every slot that it shares with others.

In successive relaying each frame then clears the way for the next. A frame that fails is left in, and kept: once a
later one passes, the clearing runs backwards as well.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Trials
from phy.codes.iteration import Decided
from protocols.contracts.roles import Dated, Decisions
from protocols.contracts.signals import Reception
from protocols.contracts.transceiver import Copy
from protocols.receivers.slots import RepeatedSlot
from protocols.receivers.waveforms import Waveforms

_KNOWN = np.float32(50)  # The LLR of a bit that is to be subtracted.


@dataclass
class _Frame:
    copies: list[Copy]
    bits: Bits
    iterations: NDArray[np.int64]
    """Of all attempts."""
    tried_in: NDArray[np.int64]
    """The slot of the last attempt."""
    has_passed: Trials
    has_news: Trials
    completed_in: int | None = None


@dataclass
class SubtractingDestination:
    link: Waveforms
    patience: int
    _slot: int = 0
    _frames: dict[int, _Frame] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Decisions:
        self._slot += 1
        slot, frames = self.link.observe(reception, "iterative"), self._frames
        for number in sorted({arrival.frame for arrival in reception.wanted}):
            frame = frames.setdefault(number, self._new_frame(slot.trials))
            frame.copies += Copy.all_of(number, reception, slot)
            frame.completed_in = self._slot if number in reception.completed else None
        complete = {number: frame for number, frame in frames.items() if frame.completed_in}
        while ready := [frame for frame in complete.values() if frame.has_news.any()]:
            self._attempt(ready[-1])
        # Only a frame that is still to be decoded can bring news.
        oldest = self._slot - self.patience if len(complete) < len(frames) else self._slot
        done = [
            number
            for number, frame in complete.items()
            if frame.has_passed.all() or (frame.completed_in or 0) <= oldest
        ]
        return {number: self._decision(frames.pop(number)) for number in done}

    def _new_frame(self, trials: int) -> _Frame:
        bits, counts = np.zeros((trials, self.link.code.info_bits), np.uint8), np.zeros((2, trials), np.int64)
        return _Frame([], bits, counts[0], counts[1], np.zeros(trials, bool), np.ones(trials, bool))

    def _attempt(self, frame: _Frame) -> None:
        rows = np.flatnonzero(frame.has_news)
        frame.bits[rows], iterations = self.link.code.decide(self.link.evidence(frame.copies).of_trials(rows))
        frame.iterations[rows] += iterations
        frame.tried_in[rows], frame.has_news[:] = self._slot, False
        passes = np.zeros_like(frame.has_passed)
        passes[rows] = self.link.crc.passes(frame.bits[rows])
        frame.has_passed |= passes
        for slot, place in frame.copies if passes.any() else ():
            if not (isinstance(slot, RepeatedSlot) and place in slot.order):
                continue
            others = [other for other in self._frames.values() if any(copy.slot is slot for copy in other.copies)]
            if others := [other for other in others if (passes & ~other.has_passed).any()]:
                signs = 1 - 2 * slot.formats[place].codeword(frame.bits).astype(np.float32)
                slot.beliefs[place] = np.where(frame.has_passed[:, None], _KNOWN * signs, np.float32(0))
                slot.detect_again()
                for other in others:
                    other.has_news |= passes & ~other.has_passed

    def _decision(self, frame: _Frame) -> Decided:
        return Dated.of(frame.bits, frame.iterations, self._slot - frame.tried_in)
