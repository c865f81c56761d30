"""What `optimise` has found."""

from dataclasses import dataclass, field
from typing import Any

from sim.basics.naming import value_text
from sim.store.point_lists import Points
from sim.store.points import SweepPoint
from sim.store.quantities import estimate_at
from sim.sweeps.optimum.spans import Value


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum:
    params: dict[str, Value]
    """The best values, by key or argument."""
    point: SweepPoint
    """Measured there once more, on random numbers that the search has not seen."""
    quantity: str
    is_maximum: bool
    ranges: dict[str, tuple[Value, Value]]
    """Of the values that were tried and cannot be told from the best."""
    borders: tuple[str, ...] = ()
    """The names whose best value is an end of their span, or cannot be told from one."""
    warnings: tuple[str, ...] = ()
    tried: Points[SweepPoint] = field(default_factory=Points)
    """The points of the search."""

    @property
    def value(self) -> float:
        """Of the quantity, at `point`."""
        return estimate_at(self.point, self.quantity).value

    @property
    def interval(self) -> tuple[float, float]:
        _, low, high = estimate_at(self.point, self.quantity)
        return low, high

    def to_dict(self) -> dict[str, Any]:
        """What `relaysim optimise --json` prints."""
        plain = "params", "quantity", "is_maximum", "value", "interval", "ranges", "borders", "warnings"
        return {name: getattr(self, name) for name in plain} | {"tried": len(self.tried), "point": self.point.to_dict()}

    def __repr__(self) -> str:
        low, high = self.interval
        lines = [
            f"The {'highest' if self.is_maximum else 'lowest'} {self.quantity} is {self.value:.4g} ({low:.4g} to"
            f" {high:.4g}), from {self.point.frames:,} fresh frames after {len(self.tried)} points."
        ]
        for name, value in self.params.items():
            first, last = map(value_text, self.ranges[name])
            alike = (
                "no other value that was tried is as good"
                if first == last
                else f"{first} to {last} cannot be told from it"
            )
            border = ", and that reaches a border" if name in self.borders else ""
            if first == last and border:
                alike, border = "it lies on a border", ""
            lines.append(f"{name} = {value_text(value)}; {alike}{border}.")
        return "\n".join(lines)
