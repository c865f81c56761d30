"""Whether timelines are long enough: a measure that has settled is the same in their parts as in the whole."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from nodes.books.summary import STRETCHED
from phy.arrays import Reals

FEWEST_STRETCHES = 4
_SURE = 0.9995  # Nine differences are tested, so about one settled point in a hundred could pass for unsettled.
NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Stretches:
    """What `Books.stretches` gives, summed over the trials. A measure's numerators come before its denominators."""

    trials: int
    sums: Reals
    """(measures, 2 · stretches)"""
    products: Reals
    """(measures, 2 · stretches, 2 · stretches)"""

    @classmethod
    def of(cls, by_trial: Reals) -> "Stretches":
        rows = by_trial.reshape(*by_trial.shape[:2], -1)
        return cls(len(rows), rows.sum(axis=0), np.einsum("tma,tmb->mab", rows, rows))

    def __add__(self, other: "Stretches") -> "Stretches":
        return Stretches(self.trials + other.trials, self.sums + other.sums, self.products + other.products)

    @property
    def count(self) -> int:
        return self.sums.shape[1] // 2

    def drift(self, name: str, tolerance: float) -> float:
        """By what share a part of the timeline differs from the whole; 0 unless that exceeds chance and `tolerance`.

        The parts leave out the start, the first half, and both ends, where buffers fill and drain.
        """
        count, measure = self.count, STRETCHED.index(name)
        whole, whole_slopes = self._ratio(measure, slice(None))
        drifts = [0.0]
        for part in (slice(1, None), slice(count // 2, None), slice(count // 4, count - count // 4)):
            value, slopes = self._ratio(measure, part)
            if not (whole and slopes.any()):
                continue
            contrast = slopes - whole_slopes
            if abs(value - whole) > max(self._chance_reach(measure, contrast), tolerance, NEGLIGIBLE * whole):
                drifts.append(value / whole - 1)
        return max(drifts, key=abs)

    def _ratio(self, measure: int, part: slice) -> tuple[float, Reals]:
        """And how it moves with each sum."""
        numerator, denominator = self.sums[measure].reshape(2, -1)[:, part].sum(axis=1)
        slopes = np.zeros((2, self.count))
        if not denominator:
            return 0.0, slopes.ravel()
        slopes[0, part], slopes[1, part] = 1 / denominator, -numerator / denominator**2
        return float(numerator / denominator), slopes.ravel()

    def _chance_reach(self, measure: int, contrast: Reals) -> float:
        if self.trials < 2:
            return np.inf
        variance = max(contrast @ self.products[measure] @ contrast, 0) * self.trials / (self.trials - 1)
        return float(stdtrit(self.trials - 1, _SURE) * np.sqrt(variance))
