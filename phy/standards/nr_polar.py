"""The polar chain of 5G's uplink control information, for 20 bits or more: 3GPP TS 38.212, 5.3.1, 5.4.1 and 6.3.1."""

import math

import numpy as np

from phy.arrays import Bits, Llrs
from phy.ldpc.matrix import Integers
from phy.polar.code import PolarCode
from phy.standards.common import crc_terms, table, with_crc
from phy.standards.selection import Selection, gathered

FEWEST_BITS, MOST_BITS, _MOST_SENT, _CRC_BITS = 20, 1706, 8192, 11
_SUB_BLOCKS = np.array([
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19, 12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31
])  # fmt: skip


class NrPolarChain:
    def __init__(self, info_bits: int, coded_bits: int) -> None:
        self.info_bits, self.coded_bits = info_bits, coded_bits
        self.blocks = 2 if info_bits >= 1013 or (info_bits >= 360 and coded_bits >= 1088) else 1
        self._piece, sent = -(-info_bits // self.blocks), coded_bits // self.blocks
        carried = self._piece + _CRC_BITS
        if not carried <= sent <= _MOST_SENT:
            raise ValueError(
                f"{info_bits} bits and their CRC take {self.blocks * carried} to {self.blocks * _MOST_SENT} coded bits,"
                f" not {coded_bits}"
            )
        order = (sent - 1).bit_length()
        order -= 8 * sent <= 9 * 2 ** (order - 1) and 16 * carried < 9 * sent
        size = 2 ** max(5, min(order, (8 * carried - 1).bit_length(), 10))
        buffer = (_SUB_BLOCKS[:, None] * (size // 32) + np.arange(size // 32)).ravel()
        is_punctured = sent < size and 16 * carried <= 7 * sent
        read = buffer[size - sent :] if is_punctured else np.resize(buffer, sent)
        frozen = np.setdiff1d(buffer, read)
        self._known = frozen[: 0 if is_punctured else size]
        if is_punctured:
            below = 3 * size / 4 - sent / 2 if 4 * sent >= 3 * size else 9 * size / 16 - sent / 4
            frozen = np.r_[frozen, np.arange(math.ceil(below))]
        ranked = table("nr_polar_sequence")[:, 1]
        info_at = np.sort(ranked[(ranked < size) & ~np.isin(ranked, frozen)][-carried:])
        self.code = PolarCode(size, info_at, np.r_[crc_terms("11", self._piece), 1 << np.arange(_CRC_BITS)[::-1]])
        self._sent = Selection(read[_triangular(sent)])

    def encode(self, bits: Bits) -> Bits:
        """With two blocks, a zero in front evens the message, and one behind the codeword."""
        pieces = _padded(bits, self.info_bits % self.blocks, 0).reshape(-1, self._piece)
        words = self.code.encode(with_crc(pieces, "11"), self._sent.places).reshape(len(bits), -1)
        return _padded(words, 0, self.coded_bits % self.blocks)

    def decode(self, llrs: Llrs, list_size: int) -> Bits:
        sent = len(self._sent.places)
        own = llrs[:, : self.blocks * sent].reshape(-1, sent)
        totals = gathered([(self._sent, own)], len(own), self.code.size)
        totals[:, self._known] = np.inf
        pieces = self.code.decode(totals, list_size)[:, : self._piece]
        return pieces.reshape(len(llrs), -1)[:, self.info_bits % self.blocks :]


def _padded(bits: Bits, before: int, after: int) -> Bits:
    return np.pad(bits, ((0, 0), (before, after))) if before or after else bits


def _triangular(length: int) -> Integers:
    """Written in rows that shrink by one, and read by columns.

    >>> _triangular(6).tolist()
    [0, 3, 5, 1, 4, 2]
    """
    side = math.ceil((math.sqrt(8 * length + 1) - 1) / 2)
    columns = np.concatenate([np.arange(side - row) for row in range(side)])[:length]
    return np.argsort(columns, kind="stable")
