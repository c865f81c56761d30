"""Encoding as a list of XORs, which serves 32 trials at once.

For any matrix the list follows Richardson and Urbanke, "Efficient Encoding of Low-Density Parity-Check Codes", 2001:
most checks give one new bit each, and a small dense system gives the rest.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits
from phy.compiled.kernel import kernel
from phy.ldpc.matrix import Integers, Matrix

MAX_GAP = 4096


@dataclass(frozen=True)
class Encoder:
    info_at: Integers
    """The column of each information bit."""
    targets: Integers
    starts: Integers
    terms: NDArray[np.uint32]
    """Step s sets the bit `targets[s]` to the XOR of the bits `terms[starts[s] : starts[s + 1]]`."""
    size: int

    @classmethod
    def of_steps(cls, info_at: Integers, steps: Sequence[tuple[Any, Any]], columns: int) -> "Encoder":
        """A step has its targets, (count,), and their terms, (count, terms). Bits past `columns` are working space."""
        targets = np.concatenate([np.ravel(own) for own, _ in steps]).astype(np.int64)
        lengths = np.repeat([np.shape(terms)[-1] for _, terms in steps], [np.size(own) for own, _ in steps])
        terms = np.concatenate([np.ravel(terms) for _, terms in steps]).astype(np.uint32)
        return cls(info_at, targets, np.r_[0, lengths.cumsum()], terms, max(columns, int(targets.max()) + 1))

    def encode(self, bits: Bits, wanted: Integers) -> Bits:
        """(trials, information bits) to the columns `wanted`."""
        words = np.empty((len(bits), len(wanted)), np.uint8)
        _encode(
            np.require(bits, np.uint8, ["C", "W"]),
            self.info_at,
            self.targets,
            self.starts,
            self.terms,
            self.size,
            wanted,
            words,
        )
        return words


def encoder_of(matrix: Matrix) -> Encoder:
    """The message stands in the first columns if it can. Dependent rows make it longer."""
    ones = matrix.to_sparse()
    rows, columns = (_lists(each) for each in (ones, ones.tocsc()))
    pivots, gap = _triangle(rows, columns, len(columns) - len(rows))
    if len(gap) > MAX_GAP // 2:
        pivots, gap = min((pivots, gap), _triangle(rows, columns, 0), key=lambda each: len(each[1]))
    if len(gap) > MAX_GAP:
        raise ValueError(f"its encoder would need a dense system of {len(gap):,} checks, and the limit is {MAX_GAP:,}")
    solved = _solved_by_the_gap(rows, len(columns), pivots, gap)
    info_at = np.setdiff1d(np.arange(len(columns)), [*solved, *(column for column, _ in pivots)])
    if not len(info_at):
        raise ValueError("its checks leave no bit free for a message; is it transposed? A row is a check")
    substitution = [(column, [other for other in rows[row] if other != column]) for column, row in pivots]
    syndrome = [(len(columns) + place, rows[row]) for place, row in enumerate(gap)]
    dense = [(column, len(columns) + _set_bits(checks)) for column, checks in solved.items()]
    return Encoder.of_steps(info_at, substitution + (syndrome + dense + substitution) * bool(dense), len(columns))


def _lists(ones: Any) -> list[list[int]]:
    indices, starts = ones.indices.tolist(), ones.indptr.tolist()
    return [indices[start:end] for start, end in zip(starts, starts[1:], strict=False)]  # noqa: RUF007


def _triangle(rows: list[list[int]], columns: list[list[int]], free: int) -> tuple[list[tuple[int, int]], list[int]]:
    """The columns, each with the row that gives it once those before are known; and the rows that are left."""
    is_known = [column < free for column in range(len(columns))]
    unknown = [sum(column >= free for column in row) for row in rows]
    heap, pivots = [(count, row) for row, count in enumerate(unknown) if count], []
    heapq.heapify(heap)
    while heap:
        count, row = heapq.heappop(heap)
        if count != unknown[row]:
            continue
        new = [column for column in rows[row] if not is_known[column]]
        pivots.append((new[-1], row))
        for column in new:
            is_known[column] = True
            for other in columns[column]:
                unknown[other] -= 1
                if unknown[other]:
                    heapq.heappush(heap, (unknown[other], other))
    used = {row for _, row in pivots}
    return pivots, [row for row in range(len(rows)) if row not in used and rows[row]]


def _solved_by_the_gap(
    rows: list[list[int]], columns: int, pivots: list[tuple[int, int]], gap: list[int]
) -> dict[int, int]:
    """Further parity columns, each with the set of the gap's checks, as bits, whose XOR it must be."""
    flips = [0] * columns  # The checks of the gap that each column upsets.
    for place, row in enumerate(gap):
        for column in rows[row]:
            flips[column] |= 1 << place
    for column, row in reversed(pivots):
        own = flips[column]
        for other in rows[row] if own else ():
            flips[other] ^= own
    unmet, solved = [1 << place for place in range(len(gap))], dict[int, int]()
    for column in reversed(range(columns)):
        own = flips[column]
        if own and (pivot := next((checks for checks in unmet if (checks & own).bit_count() & 1), 0)):
            unmet = [
                checks ^ pivot if (checks & own).bit_count() & 1 else checks for checks in unmet if checks != pivot
            ]
            solved = {at: checks ^ pivot if (checks & own).bit_count() & 1 else checks for at, checks in solved.items()}
            solved[column] = pivot
    return solved


def _set_bits(number: int) -> Integers:
    data = np.frombuffer(number.to_bytes(-(-number.bit_length() // 8), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(data, bitorder="little"))


@kernel("void(u1[:, ::1], i8[::1], i8[::1], i8[::1], u4[::1], i8, i8[::1], u1[:, ::1])")
def _encode(
    bits: Bits,
    info_at: Integers,
    targets: Integers,
    starts: Integers,
    terms: Any,
    size: int,
    wanted: Integers,
    out: Bits,
) -> None:
    for first in range(0, len(bits), 32):
        message, words, count = np.zeros(len(info_at), np.uint32), np.zeros(size, np.uint32), min(32, len(bits) - first)
        for trial in range(count):
            own = bits[first + trial]
            for place in range(len(message)):
                message[place] |= np.uint32(np.uint32(own[place]) << np.uint32(trial))
        for place in range(len(message)):
            words[info_at[place]] = message[place]
        for step in range(len(targets)):
            total = np.uint32(0)
            for term in terms[starts[step] : starts[step + 1]]:
                total ^= words[term]
            words[targets[step]] = total
        sent = np.empty(len(wanted), np.uint32)
        for place in range(len(sent)):
            sent[place] = words[wanted[place]]
        for trial in range(count):
            own = out[first + trial]
            for place in range(len(sent)):
                own[place] = np.uint32(sent[place] >> np.uint32(trial)) & np.uint32(1)
