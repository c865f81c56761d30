"""Belief propagation: sum-product or scaled min-sum, layered or flooding, until the syndrome is zero."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.codes.iteration import CONFIDENT, Decided
from phy.codes.rounding import rounded
from phy.compiled.lanes import WIDTH
from phy.compiled.scratch import scratch
from phy.compiled.shorts import LARGEST_SHORT, SHORT_WIDTH, WHOLE_SHARE
from phy.ldpc.iterating import iterating_kernel
from phy.ldpc.matrix import Integers, Matrix
from phy.ldpc.ratios import CHANNEL_LIMIT, as_ratios, change_between
from phy.ldpc.wide import decode_wide

_CACHED_BYTES, _VECTORS_IN_A_RING = 400_000, 8
_TYPICAL, _LARGEST = 64, 2047  # Min-sum's integers for an input of mean size, and for the largest.


class Progress(NamedTuple):
    """Where a decoder stands between two calls. Each call changes it."""

    messages: NDArray[Any]
    extrinsic: Llrs
    units: Llrs


@dataclass(frozen=True, eq=False)
class Decoder:
    matrix: Matrix
    rule: Literal["sum-product", "min-sum"] = "sum-product"
    order: Literal["layered", "flooding"] = "layered"
    scaling: float = 1.0
    patience: int = 0
    """Sum-product's `decide` gives a trial up after that many iterations without progress; 0 for never."""
    _tables: dict[int, tuple[NDArray[np.uint32], ...]] = field(default_factory=dict, repr=False)

    def decide(self, llrs: Llrs, iterations: int, wanted: int) -> Decided:
        """From (trials, columns) to the first `wanted` bits."""
        values = as_ratios(llrs) if self._multiplies else rounded(llrs, self._typical, _LARGEST).values
        posteriors, counts, are_met = self._run(values, iterations, -(-wanted // self.matrix.lifting), None)
        bits = (posteriors[:, :wanted] < int(self._multiplies)).view(np.uint8)
        if self._multiplies and len(trials := self._hurt_by_clipping(llrs, np.flatnonzero(~are_met))):
            words, needed = decode_wide(self.matrix, llrs[trials], iterations, floods=self.order == "flooding")
            is_mended = needed > 0
            bits[trials[is_mended]], counts[trials[is_mended]] = words[is_mended, :wanted], needed[is_mended]
        return Decided(bits, counts)

    def _hurt_by_clipping(self, llrs: Llrs, failed: Integers) -> Integers:
        """Those of the failed trials that have weak inputs beside as many clipped ones as the message has bits."""
        sizes, (rows, columns) = np.abs(llrs[failed]), self.matrix.shape
        is_clipped = sizes > CHANNEL_LIMIT
        are_many = is_clipped.sum(axis=1) >= max(columns - rows, 1) * self.matrix.lifting
        return failed[are_many & (~is_clipped & (sizes > 0)).any(axis=1)]

    def step(
        self, llrs: Llrs, progress: Progress | None, iterations: int = 1, wanted: int | None = None
    ) -> tuple[Llrs, Progress]:
        """More iterations, on inputs that may have changed. The posteriors are confident once the checks are met."""
        if progress is None:
            slots = self._slots(len(llrs))
            shape = -(-len(llrs) // slots), len(self.matrix.edges) * self.matrix.lifting * slots
            messages = np.ones(shape, np.float32) if self._multiplies else np.zeros(shape, np.int16)
            progress = Progress(messages, np.zeros_like(llrs), rounded(llrs, self._typical, _LARGEST).units)
        extrinsic, of_all = progress.extrinsic, (iterations, self.matrix.shape[1], progress.messages)
        if self._multiplies:
            after, _, are_met = self._run(before := as_ratios(llrs, extrinsic), *of_all)
            extrinsic += change_between(before, after)
            posteriors = llrs[:, :wanted].clip(-CHANNEL_LIMIT, CHANNEL_LIMIT) + extrinsic[:, :wanted]
        else:
            integers = rounded(llrs, self._typical, _LARGEST, progress.units).values + extrinsic.astype(np.int16)
            after, _, are_met = self._run(integers, *of_all)
            extrinsic += after.astype(np.float32) - integers
            posteriors = after[:, :wanted] / progress.units[:, None]
        posteriors[are_met] += CONFIDENT * np.sign(posteriors[are_met])
        return posteriors, progress

    def extrinsic(self, progress: Progress) -> Llrs:
        return progress.extrinsic if self._multiplies else progress.extrinsic / progress.units[:, None]

    @property
    def _multiplies(self) -> bool:
        return self.rule == "sum-product"

    @property
    def _width(self) -> int:
        return WIDTH if self._multiplies else SHORT_WIDTH

    @cached_property
    def _message_limit(self) -> int:
        return (LARGEST_SHORT - _LARGEST) // int(np.bincount(self.matrix.edges[:, 1]).max())

    @property
    def _typical(self) -> float:
        return min(_TYPICAL, self._message_limit / 8)

    def _slots(self, trials: int) -> int:
        """A whole vector of trials if the cache holds them; else just enough to fill a few vectors."""
        lifting, width = self.matrix.lifting, self._width
        if trials >= 4 * width and len(self.matrix.edges) * lifting * 4 * WIDTH <= _CACHED_BYTES:
            return width
        slots = width // math.gcd(lifting, width)
        while slots < width and slots * lifting < _VECTORS_IN_A_RING * width and 4 * slots <= trials:
            slots *= 2
        return slots

    def _run(self, values: NDArray[Any], most: int, columns: int, messages: NDArray[Any] | None) -> tuple[Any, ...]:
        trials, slots, lifting = len(values), self._slots(len(values)), self.matrix.lifting
        ring, tables, kind = lifting * slots, self._tables_for(slots), values.dtype
        size = self.matrix.shape[1] * (ring + self._width * (lifting > 1))

        def memory(purpose: str, count: int) -> NDArray[Any]:
            return scratch(f"ldpc {purpose}", count, kind=kind)

        new, resumes = memory("new", size), messages is not None
        new[:] = 1
        if messages is None:
            messages = memory("messages", len(tables[1]) * self._width)[None]
        masks = np.empty(self._width, np.int32 if self._multiplies else np.int16)
        results = np.empty((trials, columns * lifting), kind), np.empty(trials, np.int64), np.empty(trials, bool)
        limits = most, self.patience * (self._multiplies and not resumes), resumes
        old = memory("old", size) if self.order == "flooding" else new
        work = memory("work", 2 * (int(tables[0].max()) + 1) * self._width)
        of_min_sum = self._message_limit, round(self.scaling * WHOLE_SHARE)
        progress = np.full(slots, -1), np.empty(1, np.uint32), np.zeros(trials), np.zeros(trials, np.int64)
        iterate = iterating_kernel("products" if self._multiplies else "shorts", self.order)
        iterate(
            values, *results, *limits, lifting, slots, *tables, old, new, messages, masks, work, *of_min_sum, *progress
        )
        return results

    def _tables_for(self, slots: int) -> tuple[NDArray[np.uint32], ...]:
        """Each row's degree; where each vector of each edge starts; each edge's ring, and how far it runs past it."""
        if slots not in self._tables:
            (rows, columns, shifts), ring, width = self.matrix.edges.T, self.matrix.lifting * slots, self._width
            rings, degrees = (
                columns * (ring + width * (self.matrix.lifting > 1)),
                np.unique(rows, return_counts=True)[1],
            )
            starts = rings + (np.arange(0, ring, width)[:, None] + shifts * slots) % ring
            offsets = starts.ravel()[np.argsort(np.tile(rows, len(starts)), kind="stable")]
            self._tables[slots] = tuple(t.astype(np.uint32) for t in (degrees, offsets, rings, shifts * slots % width))
        return self._tables[slots]
