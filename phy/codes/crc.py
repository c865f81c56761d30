"""Cyclic redundancy checks."""

import binascii
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits


@dataclass(frozen=True)
class Crc:
    """No check, CRC-16/CCITT-FALSE or CRC-32, over the message with zeros up to a whole byte.

    Neither passes the zero word, which is what a decoder makes of silence.

    >>> digits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    >>> [np.packbits(Crc(bits).appended(digits)[0, 72:]).tobytes().hex() for bits in (16, 32)]
    ['29b1', 'cbf43926']
    """

    bits: int = 0

    @property
    def can_tell(self) -> bool:
        """Whether `passes` means anything."""
        return self.bits > 0

    def appended(self, messages: Bits) -> Bits:
        return np.hstack([messages, self._check_bits(messages)]) if self.bits else messages

    def removed(self, frames: Bits) -> Bits:
        return frames[:, : frames.shape[1] - self.bits]

    def passes(self, frames: Bits) -> NDArray[np.bool_]:
        """For each trial."""
        return (self.appended(self.removed(frames)) == frames).all(axis=1)

    def _check_bits(self, messages: Bits) -> Bits:
        rows = np.packbits(messages, axis=1).view(f"V{-(-messages.shape[1] // 8)}").ravel().tolist()
        sums = [binascii.crc_hqx(row, 0xFFFF) if self.bits == 16 else binascii.crc32(row) for row in rows]
        return np.unpackbits(np.array(sums, f">u{self.bits // 8}").view(np.uint8).reshape(len(messages), -1), axis=1)
