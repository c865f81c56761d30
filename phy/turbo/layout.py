"""Where a turbo code's values stand in the lanes.

A word has x, z and z' for each bit, and then the two tails, each with x and z for each step. In the lanes each x is
followed by its extrinsic LLR, so that one random read gives both. The parity bits of the two codes come last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phy.codes.interleaver import Interleaver
from phy.trellis.structure import Trellis

Words = NDArray[np.uint32]

PADDING = 16
"""At both ends of an order, so that a pass may look ahead."""


@dataclass(frozen=True, eq=False)
class TurboLayout:
    """Of two equal, terminated, systematic codes in parallel."""

    trellis: Trellis
    interleaver: Interleaver

    @property
    def size(self) -> int:
        return len(self.interleaver.order)

    @property
    def steps(self) -> int:
        return self.size + self.trellis.memory

    @property
    def bits(self) -> int:
        """The systematic ones, with both tails."""
        return self.steps + self.trellis.memory

    @property
    def rows(self) -> int:
        return 2 * (self.bits + self.steps)

    @cached_property
    def word_rows(self) -> Words:
        size, systematic = self.size, 2 * np.arange(self.bits)
        parities = 2 * self.bits + np.arange(2 * self.steps).reshape(2, -1)
        body, tails = (
            np.c_[systematic[:size], parities[:, :size].T],
            np.c_[systematic[size:], parities[:, size:].ravel()],
        )
        return np.r_[body.ravel(), tails.ravel()].astype(np.uint32)

    @cached_property
    def extrinsic_rows(self) -> Words:
        return np.arange(1, 2 * self.bits, 2, dtype=np.uint32)

    @cached_property
    def orders(self) -> Words:
        """For each code, the bit of each step."""
        first, second = np.arange(self.steps), np.r_[self.interleaver.order, self.steps : self.bits]
        return np.pad([first, second], ((0, 0), (PADDING, PADDING))).astype(np.uint32)
