"""LTE's turbo code and its circular buffer: 3GPP TS 36.212, 5.1.3.2 and 5.1.4.1."""

from collections.abc import Mapping
from functools import cache, cached_property

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.convolutional import trellis_of
from phy.codes.interleaver import Interleaver
from phy.ldpc.encoder import Encoder
from phy.standards.common import shares, table
from phy.standards.selection import Selection, gathered
from phy.turbo.layout import TurboLayout

LARGEST_BLOCK = 6144
_COLUMNS = np.array([int(f"{column:05b}"[::-1], 2) for column in range(32)])
_MEMORY = 3


class LteTurboChain:
    """A long frame is cut into equal blocks. Zeros in front fill each to a size that the standard has."""

    def __init__(self, info_bits: int, coded_bits: int | None, symbol_bits: int = 1) -> None:
        self.info_bits, self.symbol_bits, self.blocks = info_bits, symbol_bits, -(-info_bits // LARGEST_BLOCK)
        self._piece = -(-info_bits // self.blocks)
        self.size = min(int(size) for size in table("lte_qpp")[:, 0] if size >= self._piece)
        self._fillers, self._word = self.size - self._piece, 3 * self.size + 12
        whole = np.arange(self._word)
        self._unknown = whole[(whole >= 3 * self._fillers) | (whole % 3 == 2)]
        self.coded_bits = coded_bits or self.blocks * len(self._unknown)
        self.is_whole = self.coded_bits == self.blocks * len(self._unknown)
        if self.coded_bits < info_bits:
            raise ValueError(f"{self.coded_bits} bits are fewer than the {info_bits} of the message")
        self.sent = cache(self._sent)

    @cached_property
    def layout(self) -> TurboLayout:
        steps = np.arange(self.size)
        ((_, f1, f2),) = table("lte_qpp")[table("lte_qpp")[:, 0] == self.size]
        return TurboLayout(
            trellis_of(("13", "15"), recursive=True), Interleaver((f1 * steps + f2 * steps**2) % self.size)
        )

    def encode(self, bits: Bits, version: int = 0) -> Bits:
        if missing := -self.info_bits % self.blocks:
            bits = np.pad(bits, ((0, 0), (0, missing)))
        words = self._encoder.encode(bits.reshape(-1, self._piece), np.arange(self._word))
        return self.sent(version).of(words.reshape(len(bits), -1))

    def gathered(self, llrs: Mapping[int, Llrs]) -> Llrs:
        """From those of each redundancy version to (trials · blocks, bits of a word)."""
        copies, size = [(self.sent(version), own) for version, own in llrs.items()], self.blocks * self._word
        if len(copies) == 1 and copies[0][0].is_all_of(size):
            return np.require(copies[0][1], np.float32, ["C", "W"]).reshape(-1, self._word)
        words = gathered(copies, len(copies[0][1]), size).reshape(-1, self._word)
        words[:, 0 : 3 * self._fillers : 3] = words[:, 1 : 3 * self._fillers : 3] = np.inf
        return words

    def message(self, blocks: Bits | Llrs) -> np.ndarray:
        return blocks[:, self._fillers :].reshape(-1, self.blocks * self._piece)[:, : self.info_bits]

    @cached_property
    def _encoder(self) -> Encoder:
        """Each code has a register a = x + a·D² + a·D³, and sends z = a + a·D + a·D³. In its tail, x makes a 0."""
        size, times, steps = self.size, np.arange(self.size + _MEMORY), []
        for half, order in enumerate(np.stack([times[:size], self.layout.interleaver.order])):
            now = self._word + half * (size + 2 * _MEMORY) + _MEMORY + times  # Working space for the register.
            tail = 3 * size + 2 * (half * _MEMORY + np.arange(_MEMORY))
            steps.append((now[:size], np.c_[3 * order, now[:size] - 2, now[:size] - 3]))
            steps.append((tail, np.c_[now[size:] - 2, now[size:] - 3]))
            steps.append((np.r_[3 * times[:size] + 1 + half, tail + 1], np.c_[now, now - 1, now - 3]))
        return Encoder.of_steps(3 * times[self._fillers : size], steps, int(now[-1]) + 1)

    def _sent(self, version: int) -> Selection:
        """The whole word goes in its own order, and any other length from the circular buffer."""
        buffer = self._unknown
        if not self.is_whole:
            rows = -(-(self.size + 4) // 32)
            read = (_COLUMNS[:, None] + 32 * np.arange(rows)).ravel()
            steps = [(read + (stream == 2)) % (32 * rows) - (32 * rows - self.size - 4) for stream in range(3)]
            streams = [3 * own + stream for stream, own in enumerate(steps)]
            buffer = np.roll(np.r_[streams[0], np.c_[streams[1], streams[2]].ravel()], -rows * (24 * version + 2))
            buffer = buffer[np.isin(buffer, self._unknown)]
        lengths = shares(self.coded_bits, self.blocks, 1 if self.is_whole else self.symbol_bits)
        places = [np.resize(buffer, length) + n * self._word for n, length in enumerate(lengths)]
        return Selection(np.concatenate(places))
