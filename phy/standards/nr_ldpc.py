"""The LDPC chain of 5G's shared channels, for one layer and a full buffer: 3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache, cached_property

import numpy as np

from phy.arrays import Bits, Llrs
from phy.ldpc.encoder import Encoder
from phy.ldpc.matrix import Integers, Matrix
from phy.standards.common import CRCS, shares, table, with_crc
from phy.standards.selection import Selection, gathered

_MESSAGE_COLUMNS, _LARGEST_BLOCK = {1: 22, 2: 10}, {1: 8448, 2: 3840}
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
_CORE_ROWS, _UNSENT_COLUMNS = 4, 2


class NrLdpcChain:
    def __init__(
        self,
        info_bits: int,
        coded_bits: int,
        symbol_bits: int = 1,
        graph: int | None = None,
        has_crc: bool | None = None,
    ) -> None:
        """Unless `has_crc` says otherwise, only a frame of several blocks gets the transport block's CRC."""
        rate = info_bits / coded_bits
        self.graph = graph or (2 if info_bits <= 292 or rate <= 0.25 or (info_bits <= 3824 and rate <= 0.67) else 1)
        self.info_bits, self.coded_bits, self.symbol_bits = info_bits, coded_bits, symbol_bits
        largest = _LARGEST_BLOCK[self.graph]
        self.crc = (
            ("24A" if info_bits > 3824 else "16") if has_crc or (has_crc is None and info_bits > largest) else None
        )
        total = info_bits + (CRCS[self.crc][0] if self.crc else 0)
        self.blocks = 1 if total <= largest else -(-total // (largest - 24))
        self._piece = -(-total // self.blocks)
        self.block_bits = self._piece + 24 * (self.blocks > 1)
        used = 22 if self.graph == 1 else 10 if total > 640 else 9 if total > 560 else 8 if total > 192 else 6
        self.lifting = min(int(size) for size in table("nr_ldpc_lifting")[:, 1] if used * size >= self.block_bits)
        self._fillers = slice(self.block_bits, _MESSAGE_COLUMNS[self.graph] * self.lifting)
        if coded_bits < self.blocks * self.block_bits:
            raise ValueError(
                f"{coded_bits} bits are fewer than the {self.blocks * self.block_bits} of message and CRCs"
            )
        self.places, self.sent, self._rows_of = cache(self._places), cache(self._sent), cache(self._rows)

    def encode(self, bits: Bits, version: int = 0) -> Bits:
        bits = with_crc(bits, self.crc)
        if self.blocks > 1:
            pieces = np.pad(bits, ((0, 0), (0, -bits.shape[1] % self.blocks))).reshape(-1, self._piece)
            bits = with_crc(pieces, "24B")
        encoder, places = (
            _encoder(self.graph, self.lifting, self.rows([version]), self.block_bits),
            self.places(version),
        )
        if self.blocks == 1:
            return encoder.encode(bits, places[0])
        words = encoder.encode(bits, np.arange(encoder.size)).reshape(-1, self.blocks * encoder.size)
        return self.sent(version, encoder.size).of(words)

    def rows(self, versions: Iterable[int]) -> int:
        """Those that a decoder needs: a later row has a parity bit of its own, of which nothing is known."""
        return max(map(self._rows_of, versions))

    def matrix(self, rows: int) -> Matrix:
        return _matrix(self.graph, self.lifting, rows)

    def gathered(self, llrs: Mapping[int, Llrs]) -> Llrs:
        """From those of each redundancy version to (trials · blocks, columns)."""
        columns, trials = self.matrix(self.rows(llrs)).columns, len(next(iter(llrs.values())))
        copies = ((self.sent(version, columns), own) for version, own in llrs.items())
        totals = gathered(copies, trials, self.blocks * columns)
        totals.reshape(-1, columns)[:, self._fillers] = np.inf
        return totals.reshape(-1, columns)

    def message(self, blocks: Bits | Llrs) -> np.ndarray:
        """From the first columns of each block."""
        return blocks[:, : self._piece].reshape(-1, self.blocks * self._piece)[:, : self.info_bits]

    def _sent(self, version: int, columns: int) -> Selection:
        return Selection(np.concatenate([own + block * columns for block, own in enumerate(self.places(version))]))

    def _rows(self, version: int) -> int:
        last = max(int(own.max()) for own in self.places(version)) // self.lifting
        return max(_CORE_ROWS, last + 1 - _MESSAGE_COLUMNS[self.graph])

    @cached_property
    def _buffer(self) -> Integers:
        columns = np.arange(
            _UNSENT_COLUMNS * self.lifting, (table(f"nr_ldpc_bg{self.graph}")[-1, 1] + 1) * self.lifting
        )
        return columns[(columns < self._fillers.start) | (columns >= self._fillers.stop)]

    def _places(self, version: int) -> list[Integers]:
        """For each block, the column of each bit that it sends."""
        start = np.searchsorted(self._buffer, (_UNSENT_COLUMNS + _STARTS[self.graph][version]) * self.lifting)
        blocks = []
        for length in shares(self.coded_bits, self.blocks, self.symbol_bits):
            read, whole = self._buffer.take(start + np.arange(length), mode="wrap"), length - length % self.symbol_bits
            blocks.append(np.r_[read[:whole].reshape(self.symbol_bits, -1).T.ravel(), read[whole:]])
        return blocks


@cache
def _matrix(graph: int, lifting: int, rows: int) -> Matrix:
    (shift_set,) = (int(own) for own, size in table("nr_ldpc_lifting") if size == lifting)
    entries = table(f"nr_ldpc_bg{graph}")
    edges = np.c_[entries[:, :2], entries[:, 2 + shift_set] % lifting][entries[:, 0] < rows]
    return Matrix((rows, _MESSAGE_COLUMNS[graph] + rows), edges, lifting)


@cache
def _encoder(graph: int, lifting: int, rows: int, block_bits: int) -> Encoder:
    """The four core rows add up to a check with one unknown block. Each row then gives one more."""
    matrix, first = _matrix(graph, lifting, rows), _MESSAGE_COLUMNS[graph]
    checks = [
        [(column, shift) for _, column, shift in matrix.edges[matrix.edges[:, 0] == row].tolist()]
        for row in range(rows)
    ]
    core = [edge for edge, count in Counter(edge for row in checks[:_CORE_ROWS] for edge in row).items() if count % 2]
    steps = []
    for target, check in enumerate([core, *checks[: _CORE_ROWS - 1], *checks[_CORE_ROWS:]], start=first):
        ones = [column * lifting + (np.arange(lifting) + shift) % lifting for column, shift in check]
        place = [column for column, _ in check].index(target)
        steps.append((ones.pop(place), np.transpose(ones)))
    return Encoder.of_steps(np.arange(block_bits), steps, matrix.columns)
