"""The quantities of a sweep's point, by name: its fields, and its measures."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple, get_args

from protocols.contracts.gauge import BuiltInMeasure
from sim.basics.errors import InputError, did_you_mean
from sim.runs.measures.measure import Measure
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
    return word if word in FIELDS or measure_in(word) in BUILT_IN else name


def measure_in(quantity: str) -> str | None:
    """Its name among a point's `measures`, unless it is a field."""
    if quantity in FIELDS:
        return None
    return quantity.removeprefix(OF_A_MEASURE) if share_in(quantity) is None else quantity[: -len("_p05")]


def share_in(quantity: str) -> float | None:
    """Of a quantile, which is named as in a table.

    >>> share_in("information_p05"), share_in("delay_p95"), share_in("measures.x_p05")
    (0.05, None, None)
    """
    percent = re.fullmatch(r".+_p(0[1-9]|[1-9]\d)", quantity)
    is_a_name = quantity in FIELDS or quantity.startswith(OF_A_MEASURE)
    return int(percent[1]) / 100 if percent and not is_a_name else None


def estimate_from(measure: Measure, quantity: str, confidence: float = 0.95) -> Estimate:
    if (share := share_in(quantity)) is None:
        return Estimate.of(measure.mean, measure.interval)
    return Estimate.of(measure.quantile(share), measure.quantile_interval(share, confidence))


def estimate_at(point: SweepPoint, quantity: str) -> Estimate:
    if (name := measure_in(quantity)) is not None:
        measure = point.measures.get(name)
        return estimate_from(measure, quantity) if measure else Estimate()
    if not point.frames:
        return Estimate()
    return Estimate.of(getattr(point, quantity), getattr(point, f"{quantity}_interval", None))


def is_in_decibels(quantity: str) -> bool:
    return (measure_in(quantity) or quantity).lower().endswith(("_db", "_dbm"))


def relative_width(quantity: str, estimate: Estimate) -> float:
    """Half of its interval, over its value. Decibels have no natural zero, so there it is of what they stand for."""
    half = (estimate.high - estimate.low) / 2 if estimate.high > estimate.low else 0.0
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
