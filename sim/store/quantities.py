"""The quantities of a sweep's point, by name: its fields, and its measures."""

import math
from collections.abc import Collection
from typing import NamedTuple, get_args

from protocols.contracts.gauge import BuiltInMeasure
from sim.basics.errors import InputError, did_you_mean
from sim.store.points import SweepPoint

OF_QUEUES = "delay_p95", "drops", "drop_rate", "occupancy", "age"
FIELDS = "ber", "fer", "throughput", "goodput", "delay", "energy", *OF_QUEUES
BUILT_IN: tuple[str, ...] = get_args(BuiltInMeasure)
OF_A_MEASURE = "measures."
"""Before a name, it means the measure and not the field."""


class Estimate(NamedTuple):
    """NaN for what is not known. A value with no interval is at both its ends."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, value: float | None, interval: tuple[float, float] | None) -> "Estimate":
        return cls() if value is None or math.isnan(value) else cls(value, *(interval or (value, value)))

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.value)


def quantity_named(name: object) -> str:
    """Our own names are case-blind. A user's is kept as it is."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a quantity is a name, such as fer, goodput or information, and not {name!r}")
    word = name.lower().replace("-", "_")
    return word if word in (*FIELDS, *BUILT_IN) else name


def measure_in(quantity: str) -> str | None:
    """Its name among a point's `measures`, unless it is a field."""
    return None if quantity in FIELDS else quantity.removeprefix(OF_A_MEASURE)


def estimate_at(point: SweepPoint, quantity: str) -> Estimate:
    if (name := measure_in(quantity)) is not None:
        measure = point.measures.get(name)
        return Estimate.of(measure.mean, measure.interval) if measure else Estimate()
    if not point.frames:
        return Estimate()
    return Estimate.of(getattr(point, quantity), getattr(point, f"{quantity}_interval", None))


def is_in_decibels(quantity: str) -> bool:
    return quantity.lower().endswith(("_db", "_dbm"))


def relative_width(quantity: str, estimate: Estimate) -> float:
    """Half of its interval, over its value. Decibels have no natural zero, so there it is of what they stand for."""
    half = (estimate.high - estimate.low) / 2
    if is_in_decibels(quantity):
        return math.expm1(min(half, 100) * math.log(10) / 10)
    return half / abs(estimate.value) if estimate.value else math.inf if half else 0.0


def why_missing(quantity: str, measures: Collection[str]) -> str:
    """`measures` are those that there are."""
    if quantity == "ber":
        return "the ideal code has wrong frames but no wrong bits; choose fer"
    if (name := measure_in(quantity)) is None:
        return "it is measured only with traffic, or for a protocol that reacts"
    if name in BUILT_IN:
        return f'it was not recorded; set measures = ["{name}"]'
    there = [*measures, *FIELDS]
    return (
        f"no such measure was recorded; it must be one of {', '.join(there)}.{did_you_mean(name, [*there, *BUILT_IN])}"
    )
