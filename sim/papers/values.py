"""Measured values with their uncertainty, and how they are read off a curve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_ERRORS_FOR_A_SLOPE = 10


class Value(NamedTuple):
    estimate: float
    uncertainty: float = 0.0
    """Half of a 95% interval, or the resolution of the method."""


Values = dict[str, Value]


class Level(NamedTuple):
    """One point of an error-rate curve."""

    db: float
    rate: float
    low: float
    high: float
    frame_errors: int
    trials: int = 0
    resolution: float = 0.0
    """The rate that one error would give."""

    @property
    def decades(self) -> Value:
        """The wider side counts. A lower end that is far off, as after one burst, is cut at a decade.

        A point with no errors stands where one error would, with all the doubt up to its upper bound.
        """
        if not self.rate:
            return Value(math.log10(self.resolution), max(math.log10(self.high / self.resolution), 1))
        spread = max(self.high / self.rate, min(self.rate / max(self.low, 1e-300), 10))
        return Value(math.log10(self.rate), math.log10(spread))


def read_off(curve: Sequence[Level], target: float | None) -> Values:
    """`rate at <level>`, and `at <level>` for its log₁₀; `order`: the last slope; `needs`: the level for the target,
    and `needs for 0.01`, by which curves with different targets compare.
    """
    values = {f"at {level.db:g}": level.decades for level in curve if level.rate or level.resolution}
    values |= {f"rate at {level.db:g}": Value(level.rate, level.high - level.rate) for level in curve}
    for name, rate in (("needs", target), ("needs for 0.01", 0.01)):
        if rate and (needed := _crossing(curve, rate)):
            values[name] = needed
    if len(counted := [level for level in curve if level.frame_errors >= _ERRORS_FOR_A_SLOPE]) > 1:
        (before, first), (after, second), span = (
            counted[-2].decades,
            counted[-1].decades,
            counted[-1].db - counted[-2].db,
        )
        values["order"] = Value(10 * (before - after) / span, 10 * math.hypot(first, second) / span)
    return values


def _crossing(curve: Sequence[Level], target: float) -> Value | None:
    """After the last point that misses the target. At a cliff, the first point without errors."""
    missing = [index for index, level in enumerate(curve) if level.rate > target]
    if not missing or missing[-1] == len(curve) - 1:
        return None
    above, below = curve[missing[-1] : missing[-1] + 2]
    step = below.db - above.db
    if not below.rate:
        return Value(below.db, step)
    fall = above.decades.estimate - below.decades.estimate
    share = (above.decades.estimate - math.log10(target)) / fall
    doubt = math.hypot((1 - share) * above.decades.uncertainty, share * below.decades.uncertainty)
    return Value(above.db + share * step, min(doubt / fall, 1) * step)
