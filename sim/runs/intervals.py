"""Confidence intervals from independent trials: for an error rate whose errors come in bursts, and for a ratio."""

import math
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, ndtri, stdtrit

UNSEEN = 3.69  # The 97.5% bound on how often something is to be expected that has not occurred.


@dataclass(frozen=True)
class Moments:
    """Of the number of errors in a trial. Python's integers keep them exact, in whatever order they add up."""

    trials: int = 0
    total: int = 0
    squares: int = 0
    largest: int = 0

    def with_trials(self, errors: NDArray[np.int64]) -> "Moments":
        largest = int(errors.max(initial=0))
        exact = errors if largest**2 * len(errors) < 2**63 else errors.astype(object)
        sums = self.total + int(exact.sum()), self.squares + int(exact @ exact)
        return Moments(self.trials + len(errors), *sums, max(self.largest, largest))

    @property
    def clump(self) -> float:
        """The errors of the trial that a typical error is in. `total` over this is how many trials they rest on."""
        return self.squares / self.total if self.total else 1.0

    def interval(self, size: int, bursts: int, confidence: float = 0.95) -> tuple[float, float]:
        """For the rate total / (trials · size), where a trial has `size` bits or frames.

        It is the Clopper-Pearson interval at the effective sample size: the number of independent bits that would
        scatter as much as these trials do. Rare large bursts are the ones that a sample misses, so the upper end
        allows for one more trial as bad as the worst, or worse if there were few `bursts`. With no errors, all that
        is known is how rarely a trial fails.

        >>> [round(end, 4) for end in Moments(trials=100).interval(size=250_000, bursts=0)]
        [0.0, 0.0362]
        """
        trials, tail = self.trials, (1 - confidence) / 2
        if not trials:
            return 0.0, 1.0
        rate = self.total / (trials * size)
        if size == 1 or self.squares * trials == self.total**2:
            # Trials that are all alike say nothing of the scatter: each may be all right or all wrong.
            return clopper_pearson(rate, trials, tail)
        # If sizes have a tail as heavy as 1/x, the next burst is c times the largest of k with a chance near 1/(c·k).
        unseen = min(math.ceil(self.largest * max(1, 1 / (tail * bursts))), size)
        worse = self.with_trials(np.array([unseen]))
        lower, upper = clopper_pearson(rate, self._effective_size(size, tail), tail)
        worse_rate, worse_size = worse.total / (worse.trials * size), worse._effective_size(size, tail)
        return lower, max(upper, float(betaincinv(worse_rate * worse_size, (1 - worse_rate) * worse_size, 1 - tail)))

    def _effective_size(self, size: int, tail: float) -> float:
        trials = self.trials
        rate = self.total / (trials * size)
        variance = (self.squares * trials - self.total**2) / (trials * trials * (trials - 1) * size * size)
        for_few_trials = (ndtri(tail) / stdtrit(trials - 1, tail)) ** 2
        return max(trials, min(rate * (1 - rate) / variance, trials * size) * float(for_few_trials))


@dataclass(frozen=True)
class Ratio:
    """Σx / Σy over independent trials."""

    trials: float = 0
    x: float = 0
    y: float = 0
    xx: float = 0
    xy: float = 0
    yy: float = 0

    def with_trials(self, x: ArrayLike, y: ArrayLike) -> "Ratio":
        x, y = np.asarray(x, float), np.asarray(y, float)
        sums = len(x), x.sum(), y.sum(), (x * x).sum(), (x * y).sum(), (y * y).sum()
        return Ratio(*(float(old + new) for old, new in zip(astuple(self), sums, strict=True)))

    @property
    def value(self) -> float | None:
        return self.x / self.y if self.y else None

    @property
    def scatter(self) -> float:
        """The variance of Σx about the value times Σy. It takes two trials."""
        value = self.value or 0.0
        return max(self.xx - 2 * value * self.xy + value**2 * self.yy, 0) * self.trials / (self.trials - 1)

    @property
    def interval(self) -> tuple[float, float] | None:
        """95%, by the delta method and Student's distribution."""
        if (value := self.value) is None or self.trials < 2:
            return None
        reach = float(stdtrit(self.trials - 1, 0.975)) * math.sqrt(self.scatter) / self.y
        return max(value - reach, 0), value + reach


def clopper_pearson(rate: float, size: float, tail: float) -> tuple[float, float]:
    wrong, right = rate * size, (1 - rate) * size
    lower = float(betaincinv(wrong, right + 1, tail)) if wrong else 0.0
    upper = float(betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0
    return lower if math.isfinite(lower) else 0.0, upper
