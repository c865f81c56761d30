"""From a protograph to the two codewords of a frame of any length.

It is lifted twice: by permutations into about a dozen copies, and each of those by circulants, which SIMD lanes can
follow. Circulants alone would leave light codewords. A block's core becomes one accumulator through all the copies, so
encoding takes linear time, and no message bit has a light codeword to itself.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phy.arrays import Bits, Llrs
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH
from phy.ldpc.matrix import Integers, Matrix
from phy.ldpc.protograph import MOST_EDGES, Block, Protograph, core_of, free_places

_COPIES = range(10, 25)
_LONG_COLUMN = 800  # From here on, whole vectors waste less than 2% of the bits.
_REPAIRS = 30


@dataclass(frozen=True, eq=False)
class Lifted:
    """One block as a code. Its columns are the message's, the parity's, and one that opens the accumulator's ring."""

    edges: Integers
    """As in `Matrix`."""
    rows: int
    core: int
    message: int
    """These three count circulants."""
    copies: int
    lifting: int
    info_bits: int
    """Zeros, which all nodes know, fill the rest of the message's columns."""
    first_sent: int
    """Of the message's bits. The parity bits follow them, as far as `length` reaches."""
    length: int

    @cached_property
    def matrix(self) -> Matrix:
        return Matrix((self.rows, self.message + self.rows + 1), self.edges, self.lifting)

    def encode(self, bits: Bits) -> Bits:
        trials, (message, end) = len(bits), (self.message, self.message + self.core)
        words = np.zeros((self.matrix.shape[1], self.lifting * trials), np.uint8)
        by_bit = words.reshape(-1, trials)
        by_bit[: self.info_bits] = bits.T
        _add_up(self._steps[0], words, trials)
        # The accumulator takes the rows of one copy, then the next copy, and then the next place in the circulants.
        in_turn = words[message:end].reshape(-1, self.copies, self.lifting, trials).transpose(2, 1, 0, 3)
        in_turn[:] = np.bitwise_xor.accumulate(in_turn.reshape(-1, trials)).reshape(in_turn.shape)
        _add_up(self._steps[1], words, trials)
        return self.sent_of(by_bit.T)

    def sent_of(self, columns: Any) -> Any:
        """From (trials, columns) to (trials, length)."""
        return np.concatenate([columns[:, part] for part in self._sent], axis=1)

    def columns_of(self, llrs: Llrs) -> Llrs:
        """The reverse, for LLRs."""
        columns = np.zeros((len(llrs), self.matrix.columns), np.float32)
        of_message, of_parity = self._sent
        columns[:, of_message], columns[:, of_parity] = np.split(llrs, [of_message.stop - of_message.start], axis=1)
        # The last column's first bit is free, which frees the accumulator's first check from its last bit.
        columns[:, self.info_bits : of_parity.start] = columns[:, columns.shape[1] - self.lifting + 1 :] = np.inf
        return columns

    @property
    def _sent(self) -> tuple[slice, slice]:
        start = self.message * self.lifting
        return slice(self.first_sent, self.info_bits), slice(
            start, start + self.length - self.info_bits + self.first_sent
        )

    @cached_property
    def _steps(self) -> tuple[Integers, Integers]:
        """The edges that sum up to each row's own parity column, in the core and below it."""
        rows, columns, _ = self.edges.T
        steps, in_core = self.edges + np.array([self.message, 0, 0]), rows < self.core
        return steps[in_core & (columns < self.message)], steps[~in_core & (columns != self.message + rows)]


def lifted(
    graph: Protograph, info_bits: int, lengths: tuple[int, int], generator: np.random.Generator
) -> tuple[Lifted, Lifted]:
    """The source's code and the relay's, with codewords of these lengths."""
    copies, lifting = _sizes(-(-info_bits // graph.message))
    blocks, message = (graph.source, graph.relay), graph.message * copies
    (of_source, is_free), (of_relay, is_also_free) = (_edges(block, copies, lifting, generator) for block in blocks)
    both = np.r_[of_source, _after(of_relay, len(graph.source) * copies, message)]
    _remove_squares(both, np.r_[is_free, is_also_free], lifting, generator)
    of_source[:, 2], of_relay[:, 2] = np.split(both[:, 2], [len(of_source)])
    firsts = min(graph.punctured * copies * lifting, info_bits), info_bits
    source, relay = (
        Lifted(
            edges[np.lexsort(edges.T[::-1])],
            *(len(block) * copies, core_of(block) * copies, message, copies, lifting, info_bits, first_sent, length),
        )
        for block, edges, first_sent, length in zip(blocks, (of_source, of_relay), firsts, lengths, strict=True)
    )
    return source, relay


def joint_matrix(source: Lifted, relay: Lifted) -> Matrix:
    """The source's columns, and then the relay's other than the message."""
    edges = np.r_[source.edges, _after(relay.edges, source.rows, source.message)]
    return Matrix((source.rows + relay.rows, source.matrix.shape[1] + relay.rows + 1), edges, source.lifting)


def _after(edges: Integers, rows: int, message: int) -> Integers:
    """The relay's edges, moved behind a source's block of that many rows."""
    return np.c_[edges[:, 0] + rows, edges[:, 1] + (rows + 1) * (edges[:, 1] >= message), edges[:, 2]]


def _sizes(column_bits: int) -> tuple[int, int]:
    """The copies and the circulants' size that hold a column with the least waste."""
    if column_bits < _COPIES[0]:
        return max(column_bits, MOST_EDGES), 1
    unit = WIDTH if column_bits >= _LONG_COLUMN else 1
    sizes = ((copies, -(-column_bits // (copies * unit)) * unit) for copies in _COPIES)
    return min(sizes, key=lambda pair: pair[0] * pair[1])


def _edges(block: Block, copies: int, lifting: int, generator: np.random.Generator) -> tuple[Integers, Any]:
    """And for each, whether its shift is free to change."""
    (rows, width), core, each = block.shape, core_of(block), np.arange(copies)
    message, free = width - rows, []
    for row, column in np.argwhere(block * free_places(block)).tolist():
        order = generator.permutation(copies) + column * copies
        free += [np.c_[row * copies + each, np.roll(order, edge)] for edge in range(block[row, column])]
    joined = np.concatenate(free)
    own, in_turn = np.arange(rows * copies), np.arange(core * copies).reshape(core, copies).T.ravel()
    fixed = np.r_[
        np.c_[own, message * copies + own, 0 * own],
        np.c_[in_turn, message * copies + np.roll(in_turn, 1), (in_turn == 0) * (lifting - 1)],
        [[0, width * copies, 0]],
    ]
    edges = np.r_[np.c_[joined, generator.integers(lifting, size=len(joined))], fixed]
    return edges, np.arange(len(edges)) < len(joined)


def _remove_squares(edges: Integers, is_free: Any, lifting: int, generator: np.random.Generator) -> None:
    """Draw shifts again where two checks share two bits. In short frames some such cycles stay."""
    order = np.lexsort((edges[:, 1], edges[:, 0]))
    rows, (_, columns, shifts) = edges[order, 0], edges.T
    starts = [np.flatnonzero(rows[gap:] == rows[:-gap]) for gap in range(1, np.bincount(rows).max())]
    first = order[np.concatenate(starts)]
    second = order[np.concatenate([start + gap for gap, start in enumerate(starts, start=1)])]
    pairs = (columns[first] * (columns.max() + 1) + columns[second]) * lifting
    for _ in range(_REPAIRS):
        kinds = pairs + (shifts[first] - shifts[second]) % lifting
        is_repeat = np.ones(len(kinds), bool)
        is_repeat[np.unique(kinds, return_index=True)[1]] = False
        if not is_repeat.any():
            return
        redrawn = np.where(generator.random(is_repeat.sum()) < 0.5, first[is_repeat], second[is_repeat])
        shifts[redrawn[is_free[redrawn]]] = generator.integers(lifting, size=is_free[redrawn].sum())


@kernel("void(i8[:, ::1], u1[:, ::1], i8)")
def _add_up(steps: Integers, words: Bits, trials: int) -> None:
    for target, column, shift in steps:
        turn = shift * trials
        rest = words.shape[1] - turn
        for own, other in ((words[target, :rest], words[column, turn:]), (words[target, rest:], words[column, :turn])):
            for place in range(len(own)):
                own[place] ^= other[place]
