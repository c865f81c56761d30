"""Gains, powers and points, in the forms that people give them."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from protocols.keys.units import NUMBER
from topologies.geometry import Point

GAIN_RANGE = 1e-12, 1e12
LEAST_PATH_GAIN = 1e-30


def gain(value: Any, least: float = GAIN_RANGE[0]) -> float:
    if isinstance(value, str) and value.endswith("dbm"):
        raise ValueError(f"{value!r} is a power, and a gain is a ratio; for dBm and metres give a [budget]")
    try:
        if isinstance(value, bool):
            raise TypeError
        in_decibels = isinstance(value, str) and value.lower().endswith("db")
        linear = 10 ** (float(value[:-2]) / 10) if in_decibels else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f'{value!r} is not a gain; give a number, inf, or text such as "9 dB"') from None
    if linear < 0:
        raise ValueError(f'a linear gain cannot be negative; for decibels write "{linear:g} dB"')
    if not (least <= linear <= GAIN_RANGE[1] or linear == math.inf):
        raise ValueError(f"a gain lies between {least:g} and {GAIN_RANGE[1]:g}, or is inf; {value} does not")
    return linear


def gain_or_zero(value: Any) -> float:
    return 0.0 if value == 0 and value is not False else gain(value, LEAST_PATH_GAIN)


def in_dbm(value: Any) -> str | None:
    """In its one spelling, if it is such text."""
    is_such_text = isinstance(value, str) and re.fullmatch(rf"{NUMBER}\s*dbm", value)
    return f"{float(value[:-3]):g} dbm" if is_such_text else None


def power(value: Any) -> float | str:
    """In units of P₀, or text in dBm, which only a budget can turn into those."""
    if text := in_dbm(value):
        return text
    if value == 0 or not 1e-6 <= (linear := gain(value)) <= 1e6:
        raise ValueError("a power lies within 60 dB of P₀; for next to none, give 1e-6")
    return linear


def as_coordinates(value: Any) -> Any:
    is_listed = isinstance(value, list | tuple) and len(value) in (2, 3)
    return dict(zip("xyz", value, strict=False)) if is_listed else value


def point(value: Any, name: str = "a point") -> Point:
    value = as_coordinates(value)
    is_point = isinstance(value, Mapping) and {"x"} <= set(value) <= {"x", "y", "z"}
    if not is_point or not all(type(number) in (int, float) and abs(number) < 1e15 for number in value.values()):
        raise ValueError(
            f"{name} needs two finite numbers and perhaps a height, as [x, y], as [x, y, z], or as {name}.x and"
            f" {name}.y, not {value}"
        )
    return tuple(float(value.get(axis, 0)) for axis in "xyz"[: 2 + ("z" in value)])


def _gains(value: Any) -> tuple[float, ...]:
    return tuple(map(gain, value if isinstance(value, list | tuple) else [value]))


def _finite_gain(value: Any) -> float:
    if math.isinf(linear := gain_or_zero(value)):
        raise ValueError("this gain must be finite")
    return linear


Gains = Annotated[
    tuple[float, ...], PlainValidator(_gains), PlainSerializer(lambda gains: gains[0] if len(gains) == 1 else gains)
]
FiniteGain = Annotated[float, PlainValidator(_finite_gain)]
