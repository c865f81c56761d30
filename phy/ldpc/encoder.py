"""Encoding as a list of XORs, which serves 64 trials at once.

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
from phy.randomness import Words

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
        steps = self.info_at, self.targets, self.starts, self.terms, wanted
        longest = max(len(wanted), len(self.info_at))
        working = np.empty(self.size, np.uint64), np.empty((8, longest), np.uint8), np.empty(longest, np.uint64)
        _encode(np.require(bits, np.uint8, ["C", "W"]), *steps, *working, words)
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


@kernel(
    "void(u1[:, ::1], i8[::1], i8[::1], i8[::1], u4[::1], i8[::1], u8[::1], u1[:, ::1], u8[::1], u1[:, ::1])",
    allocates=False,
)
def _encode(
    bits: Bits, info_at: Integers, targets: Integers, starts: Integers, terms: Any, wanted: Integers,
    columns: Words, planes: Bits, packed: Words, out: Bits,
) -> None:  # fmt: skip
    """A word has a bit for each trial. On their way in and out, eight trials share each of the `planes`."""
    for first in range(0, len(bits), 64):
        count = min(64, len(bits) - first)
        for trial in range(count):
            own, plane, shift = bits[first + trial], planes[trial // 8], np.uint8(trial % 8)
            for place in range(len(info_at)):
                plane[place] = (plane[place] if shift else np.uint8(0)) | np.uint8(own[place] << shift)
        for column in range(len(columns)):
            columns[column] = 0
        for place in range(len(info_at)):
            word = np.uint64(0)
            for byte in range(8):
                word |= np.uint64(planes[byte, place]) << np.uint64(8 * byte)
            packed[place] = word
        for place in range(len(info_at)):
            columns[np.uint64(info_at[place])] = packed[place]
        for step in range(len(targets)):
            total = np.uint64(0)
            for term in range(np.uint64(starts[step]), np.uint64(starts[step + 1])):
                total ^= columns[terms[term]]
            columns[np.uint64(targets[step])] = total
        for place in range(len(wanted)):
            packed[place] = columns[np.uint64(wanted[place])]
        for trial in range(count):
            own, plane, mask = out[first + trial], planes[0], np.uint8(1 << trial % 8)
            for place in range(len(wanted) * (trial % 8 == 0)):
                plane[place] = np.uint8(packed[place] >> np.uint64(trial))
            for place in range(len(wanted)):
                own[place] = np.uint8(plane[place] & mask) != 0
