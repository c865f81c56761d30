"""Times in keys: whole symbol periods, or text with a unit."""

import math
import re
from functools import lru_cache
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from protocols.keys.units import SECONDS

WITH_UNIT = re.compile(rf"(\d+\.?\d*(?:e[+-]?\d{{1,2}})?|\.\d+)\s*({'|'.join(SECONDS)})")

Time = int | float | str


def as_time(value: Any) -> Time:
    if isinstance(value, str) and WITH_UNIT.fullmatch(value):
        return value
    if type(value) in (int, float) and value >= 0 and (value == math.inf or value == int(value)):
        return value if value == math.inf else int(value)
    if value == "inf":
        return math.inf
    raise ValueError(f'{value!r} is no time; give whole symbol periods from 0 up, or text such as "2.5 ms"')


Duration = Annotated[Time, PlainValidator(as_time), PlainSerializer(lambda time: time)]
"""For a key that is a time: whole symbol periods, or text such as "20 us". A node's methods take either."""


@lru_cache(maxsize=256)
def periods_in(time: Time, symbol_rate: float) -> int | None:
    """Rounded up. None for text that is no time."""
    if isinstance(time, str):
        if not WITH_UNIT.fullmatch(time):
            return None
        time = round(seconds_in(time) * symbol_rate, 6)
    return math.ceil(min(float(time), 2.0**62))


def seconds_in(time: str) -> float:
    """Of text with a unit."""
    parts = WITH_UNIT.fullmatch(time)
    assert parts
    return float(parts[1]) * SECONDS[parts[2]]
