"""A distribution in bounded memory.

A value's bin is its float64 without the last bits, so bins are equally wide relative to their values. Whenever there
are too many, one more bit goes. The outcome depends only on the values, and not on how they were split into batches.
That is the uniform collapse of Epicoco and others, "UDDSketch", 2020.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from phy.arrays import Integers, Reals

MOST_BINS = 8192
_MANTISSA_BITS = 52
_SHARES = np.r_[np.logspace(-16, -2, 57), np.linspace(0.02, 0.98, 97), 1 - np.logspace(-2, -6, 17)]
"""Those for which a result keeps the distribution function. A logarithmic axis shows the lower tail."""
_NOTABLE_STEP = 0.005
_FEWEST_WORTH = 20  # Values of equal weight.


def _none() -> Reals:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Histogram:
    """Each array has an entry for each bin that is in use, in ascending order."""

    lowest: Reals = field(default_factory=_none)
    highest: Reals = field(default_factory=_none)
    weights: Reals = field(default_factory=_none)
    squares: Reals = field(default_factory=_none)
    """Of the weights."""
    dropped_bits: int = 0

    def with_values(self, values: Reals, weights: Reals | None = None) -> Self:
        values = values + 0.0  # It turns −0 into 0.
        lowest, highest = np.r_[self.lowest, values], np.r_[self.highest, values]
        weights = np.ones(len(values)) if weights is None else weights
        if not len(lowest):
            return self
        order = np.argsort(lowest)
        keys, dropped = _ordered_bits(lowest[order]), self.dropped_bits
        changes = keys[1:] ^ keys[:-1]
        while np.count_nonzero(changes >> dropped) >= MOST_BINS:
            dropped += 1
        starts = np.flatnonzero(np.r_[1, changes >> dropped])
        sums, squares = (
            np.add.reduceat(each[order], starts)
            for each in (np.r_[self.weights, weights], np.r_[self.squares, weights**2])
        )
        return type(self)(lowest[order[starts]], np.maximum.reduceat(highest[order], starts), sums, squares, dropped)

    @property
    def accuracy(self) -> float:
        """No quantile is further than this share from that of the values themselves."""
        return 2.0 ** (self.dropped_bits - _MANTISSA_BITS - 1) if self.dropped_bits else 0.0

    def quantile(self, share: float) -> float:
        """The least value that so much of the weight is at or below.

        >>> Histogram().with_values(np.array([3.0, -1.0, 2.0, 2.0])).quantile(0.5)
        2.0
        """
        place = self._places(np.array([share]))[0]
        return float(self.lowest[place] / 2 + self.highest[place] / 2)

    def table(self) -> tuple[Reals, Reals]:
        """Some values, and the share of the weight at or below each. A step has its value twice.

        Where a share rests on a few heavy weights, it is left out.
        """
        shares = self.weights.cumsum() / self.weights.sum()
        before = np.r_[0.0, shares[:-1]]
        steps = np.flatnonzero(shares - before >= _NOTABLE_STEP)
        tops = np.unique(np.r_[0, self._places(_SHARES), steps, len(shares) - 1])
        if np.array_equal(self.weights, self.squares):
            steps = np.union1d(steps, [0])
        else:
            is_sure = self.weights.cumsum() ** 2 >= _FEWEST_WORTH * self.squares.cumsum()
            tops, steps = tops[is_sure[tops] | (tops == len(shares) - 1)], steps[is_sure[steps]]
        values, shares = np.r_[self.lowest[steps], self.highest[tops]], np.r_[before[steps], shares[tops].clip(max=1)]
        order = np.lexsort((shares, values))
        return values[order], shares[order]

    def _places(self, shares: Reals) -> Integers:
        summed = self.weights.cumsum()
        return np.searchsorted(summed, shares * summed[-1] * (1 - 1e-15))


def _ordered_bits(values: Reals) -> Integers:
    """Integers in the order of the values."""
    bits = values.view(np.int64)
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
