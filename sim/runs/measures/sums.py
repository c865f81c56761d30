"""The running sums of one measure. They take the same memory for any number of trials.

Values of one timeline can depend on each other, so the interval rests on each timeline's sum and count alone.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from nodes.books.measures import Values
from phy.arrays import Reals
from sim.runs.intervals import Ratio, clopper_pearson
from sim.runs.measures.histogram import Histogram
from sim.runs.measures.measure import QUANTILES, Measure


@dataclass(frozen=True)
class MeasureSums:
    count: int = 0
    non_finite: int = 0
    origin: float = 0.0
    """It is taken from all values, so that a large offset does not round their scatter away."""
    ratio: Ratio = field(default_factory=Ratio)
    """Over the trials that have values."""
    above: float = 0.0
    below: float = 0.0
    """The most that one trial has pulled the sum up, and down."""
    is_yes_or_no: bool = True
    heaviest: float | None = None
    """Of the weights, if there are any."""
    histogram: Histogram = field(default_factory=Histogram)

    def with_values(self, batch: Values) -> Self:
        every, is_finite = batch.values.astype(float), np.isfinite(batch.values)
        histogram = self.histogram.with_values(every, batch.weights)
        counted = replace(self, non_finite=self.non_finite + int(np.count_nonzero(~is_finite)), histogram=histogram)
        if not is_finite.any():
            return counted
        values, trials = every[is_finite], np.repeat(np.arange(len(batch.counts)), batch.counts)[is_finite]
        weights = None if batch.weights is None else batch.weights[is_finite]
        origin = self.origin if self.count else _origin_of(values)
        x = np.bincount(trials, (values - origin) * (1 if weights is None else weights))
        y = np.bincount(trials, weights)
        ratio = self.ratio.with_trials(x[y > 0], y[y > 0])
        pulls = x - (ratio.value or 0) * y
        return replace(
            counted,
            count=self.count + len(values),
            origin=origin,
            ratio=ratio,
            above=max(self.above, float(pulls.max())),
            below=max(self.below, -float(pulls.min())),
            is_yes_or_no=self.is_yes_or_no and bool(((values == 0) | (values == 1)).all()),
            heaviest=None if weights is None else max(self.heaviest or 1.0, float(weights.max())),
        )

    @property
    def mean(self) -> float | None:
        return None if self.ratio.value is None else self.origin + self.ratio.value

    def interval(self, confidence: float = 0.95) -> tuple[float, float] | None:
        """Student's, with room at each end for a tail that the sample has missed."""
        ratio, mean, tail = self.ratio, self.mean, (1 - confidence) / 2
        if mean is None or ratio.trials < 2:
            return None
        deviations = float(stdtrit(ratio.trials - 1, 1 - tail))
        if self.is_yes_or_no:
            return self._interval_of_a_share(min(max(mean, 0), 1), deviations, tail)
        down, up = (_reach(ratio.scatter, pull, deviations) for pull in (self.below, self.above))
        low, high = mean - down / ratio.y, mean + up / ratio.y
        lowest, highest = self.histogram.lowest[0], self.histogram.highest[-1]
        return max(low, 0.0) if lowest >= 0 else low, min(high, 0.0) if highest <= 0 else high

    def measure(self, theory: float | None = None) -> Measure:
        if not (self.count or self.non_finite):
            return Measure(mean=None, interval=None, count=0, quantiles={}, theory=theory)
        values, shares = self.histogram.table()
        return Measure(
            mean=self.mean,
            interval=self.interval(),
            count=self.count,
            quantiles={share: self.histogram.quantile(float(share)) for share in QUANTILES},
            trials=self._effective_trials,
            accuracy=self.histogram.accuracy,
            non_finite=self.non_finite,
            theory=theory,
            values=tuple(values.tolist()),
            shares=tuple(shares.tolist()),
        )

    @property
    def _effective_trials(self) -> float:
        return self.ratio.trials / (self.heaviest or 1.0)

    def _interval_of_a_share(self, share: float, deviations: float, tail: float) -> tuple[float, float]:
        """Clopper and Pearson's, for as many independent values as would scatter so much."""
        ratio = self.ratio
        size = self._effective_trials
        if ratio.scatter and 0 < share < 1:
            size = share * (1 - share) * ratio.y**2 / ratio.scatter * (float(ndtri(tail)) / deviations) ** 2
        return clopper_pearson(share, size if self.heaviest else min(size, self.count), tail)


def _reach(scatter: float, pull: float, deviations: float) -> float:
    """With one more trial like the most extreme. If that one made all the scatter, the next may be thrice as far."""
    unseen = pull * (1 + 2 * min(pull**2 / scatter, 1)) if scatter else pull
    return unseen + deviations * math.sqrt(scatter + unseen**2)


def _origin_of(values: Reals) -> float:
    first = float(values[0])
    return first if abs(first) > 1 and np.ptp(values) < 1e-3 * abs(first) else 0.0


def doubts_about_values(sums: Mapping[str, MeasureSums]) -> list[str]:
    return [
        f"{name} is −∞ for {own.non_finite:,} of {own.non_finite + own.count:,} frames, of which the destination has"
        " nothing that it can use. Its mean leaves them out, and its quantiles count them. Each result has its own"
        " number of them, as non_finite"
        for name, own in sums.items()
        if own.non_finite
    ]
