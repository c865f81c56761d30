"""The span in which one key or argument may lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from protocols.keys.units import in_own_unit
from sim.basics.errors import InputError
from sim.scenario.reading.parsing import split_unit

Bounds = Sequence[float | str] | str
Value = int | float | str

_STEPS = 2000  # Nearer values count as one, so that the search meets points again that it has measured.


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    unit: str = ""
    is_whole: bool = False

    @classmethod
    def of(cls, name: str, bounds: Bounds) -> "Span":
        """
        >>> Span.of("topology.g_sr", "0:20 dB").value_at(0.25), Span.of("relays", range(1, 6)).value_at(0.4)
        ('5.0 db', 3)
        """
        advice = f"{name}: give its lowest and its highest value, as (0.1, 0.9) or 0.1:0.9, not {bounds!r:.60}"
        if isinstance(bounds, range):
            if bounds.step != 1 or len(bounds) < 2:
                raise InputError(f"{name}: a range must have the step 1 and two or more values")
            return cls(bounds[0], bounds[-1], is_whole=True)
        try:
            (low, low_unit), (high, unit) = map(_parsed, bounds.split(":") if isinstance(bounds, str) else bounds)
        except (TypeError, ValueError):
            raise InputError(advice) from None
        if low_unit not in ("", unit):
            raise InputError(f"{name}: give both ends in one unit")
        if not (math.isfinite(low) and math.isfinite(high) and low < high):
            raise InputError(advice)
        if unit and isinstance(own := in_own_unit(name, [f"{low} {unit}", f"{high} {unit}"])[0], Real):
            return cls(float(own), in_own_unit(name, f"{high} {unit}"))
        return cls(low, high, unit)

    @property
    def step(self) -> float:
        """The least share of it that changes the value."""
        return 1 / (self.high - self.low) if self.is_whole else 1 / _STEPS

    def snapped(self, share: float) -> float:
        return round(min(max(share, 0.0), 1.0) / self.step) * self.step

    def value_at(self, share: float) -> Value:
        exact = self.low + self.snapped(share) * (self.high - self.low)
        decimals = math.ceil(math.log10(_STEPS / (self.high - self.low)))
        number = round(exact) if self.is_whole else min(max(round(exact, decimals), self.low), self.high)
        return f"{number} {self.unit}" if self.unit else number


def _parsed(end: float | str) -> tuple[float, str]:
    if isinstance(end, bool):
        raise TypeError
    number, unit = split_unit(end.strip()) if isinstance(end, str) else (end, "")
    return float(number), unit
