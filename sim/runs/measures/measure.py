"""What a result says of one measure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from sim.basics.errors import InputError
from sim.runs.intervals import clopper_pearson

QUANTILES = "0.05", "0.5", "0.95"


@dataclass(frozen=True, kw_only=True)
class Measure:
    """With importance sampling, all but the counts are weighted."""

    mean: float | None
    """None if it has no values."""
    interval: tuple[float, float] | None
    """95%, from the scatter between independent timelines. None if there is only one."""
    count: int
    quantiles: dict[str, float]
    """By "0.05", "0.5" and "0.95"."""
    trials: float = field(default=0, repr=False)
    """The timelines that have values. With importance sampling: the least number of plain ones that they are worth."""
    accuracy: float = field(default=0.0, repr=False)
    """No quantile is further than this share from that of the recorded values."""
    non_finite: int = field(default=0, repr=False)
    """Values of −∞, as `sinr_db` is where nothing has arrived. They count in the quantiles, but not in the mean."""
    theory: float | None = field(default=None, repr=False)
    """The exact mean, where one is known."""
    values: tuple[float, ...] = field(default=(), repr=False)
    shares: tuple[float, ...] = field(default=(), repr=False)
    """The distribution function at the `values`. A step has its value twice."""

    def quantile(self, share: float) -> float:
        """Any other, from the distribution function. That is known at each percent, and more finely in its tails.

        With importance sampling, it is NaN below the tail that was sampled well.
        """
        if not 0 <= share <= 1:
            raise InputError(f"a quantile is for a share from 0 to 1, such as 0.01, not {share!r}")
        if not self.values or share < self.shares[0]:
            return math.nan
        above = min(int(np.searchsorted(self.shares, share)), len(self.values) - 1)
        values, shares = (own[max(above - 1, 0) : above + 1] for own in (self.values, self.shares))
        if math.isinf(values[0]) or not shares[0]:
            return self.values[above]
        return float(np.interp(math.log(share), np.log(shares), values))

    def quantile_interval(self, share: float, confidence: float = 0.95) -> tuple[float, float]:
        """It holds even if all the values of a timeline are alike."""
        low, high = clopper_pearson(share, max(self.trials, 1), (1 - confidence) / 2)
        least = self.shares[0] if self.shares else 0.0
        return self.quantile(max(low, least)), self.quantile(max(high, least))

    def to_dict(self) -> dict[str, object]:
        return {key.name: getattr(self, key.name) for key in fields(self)}

    @classmethod
    def from_dict(cls, document: Mapping[str, object]) -> Self:
        return cls(**{name: tuple(own) if isinstance(own, list) else own for name, own in document.items()})  # type: ignore[arg-type]

    def __getitem__(self, name: str) -> object:
        """As in JSON."""
        return self.to_dict()[name]
