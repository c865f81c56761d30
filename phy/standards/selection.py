"""Rate matching: between a code's own word, and the bits of it that are sent."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phy.arrays import CERTAIN, Bits, Integers, Llrs
from phy.compiled.kernel import kernel

_BLOCK = 64
_LARGEST = np.float32(CERTAIN)


@dataclass(frozen=True, eq=False)
class Selection:
    places: Integers
    """In the word, of each bit that is sent."""

    def of(self, words: Bits) -> Bits:
        return words if self.is_all_of(words.shape[1]) else words.take(self.places, axis=1)

    def is_all_of(self, size: int) -> bool:
        return self._is_in_order and len(self.places) == size

    def extrinsic(self, of_the_word: Llrs, totals: Llrs, llrs: Llrs) -> Llrs:
        """Of the sent bits, whose own inputs are `llrs`. The other copies of a repeated bit are news too."""
        return of_the_word.take(self.places, axis=1) + (totals.take(self.places, axis=1) - llrs).clip(-1e3, 1e3)

    @cached_property
    def are_runs(self) -> NDArray[np.bool_]:
        """For each block of sent bits, whether they are neighbours in the word too."""
        whole = self.places[: len(self.places) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        return np.append((np.diff(whole) == 1).all(axis=1), False)

    @cached_property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.places, np.arange(len(self.places)))


def gathered(copies: Iterable[tuple[Selection, Llrs]], trials: int, size: int) -> Llrs:
    """The LLRs of the word, (trials, size). A bit that was sent twice gets the sum, and one that never was gets 0."""
    totals = np.empty((trials, size), np.float32)
    for number, (sent, llrs) in enumerate(copies):
        _add_at(np.require(llrs, np.float32, ["C", "W"]), sent.places, sent.are_runs, number == 0, totals)
    return totals


@kernel("void(f4[:, ::1], i8[::1], b1[::1], b1, f4[:, ::1])")
def _add_at(llrs: Llrs, places: Integers, are_runs: NDArray[np.bool_], is_first: bool, totals: Llrs) -> None:
    """Each term is finite, so that no sum is NaN."""
    finite = np.empty(_BLOCK, np.float32)
    for trial in range(len(llrs)):
        own, total = llrs[trial], totals[trial]
        for place in range(len(total) * is_first):
            total[place] = 0
        for block in range(len(are_runs)):
            first = block * _BLOCK
            if are_runs[block]:
                start = places[first]
                for step in range(_BLOCK):
                    total[np.uint64(start + step)] += min(max(own[np.uint64(first + step)], -_LARGEST), _LARGEST)
                continue
            for step in range(min(_BLOCK, len(places) - first)):
                finite[step] = min(max(own[np.uint64(first + step)], -_LARGEST), _LARGEST)
            for step in range(min(_BLOCK, len(places) - first)):
                total[np.uint64(places[np.uint64(first + step)])] += finite[step]
