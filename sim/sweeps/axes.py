"""The values of an axis, from text."""

import json
import math
import re
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from itertools import islice
from typing import Any

from protocols.keys.units import in_own_unit
from sim.basics.errors import InputError, warn
from sim.scenario.plugins.registry import FUNCTION_KEYS, name_of_function
from sim.scenario.reading.parsing import parse_value, shared_unit, split_items, split_unit, with_unit
from sim.scenario.reading.spelling import canonical
from sim.scenario.reading.text import plain

MAX_POINTS = 100_000
MAX_LEVELS = 2000


def axis_values(key: str, values: str | Iterable[Any]) -> list[Any]:
    """Text is `START:STEP:STOP`, with its end included, or `A,B,C`, or a mix. Repeats are dropped.

    >>> axis_values("snr_db", "-10:0.1:-9.8,0"), axis_values("topology.g_sr", "0:3:6 dB, [8, 2]")
    ([-10.0, -9.9, -9.8, 0], ['0 db', '3 db', '6 db', [8, 2]])
    """
    if isinstance(values, str):
        items = shared_unit(list(split_items(plain(values))))
        values = (value for item in items for value in _expanded(key, item))
    if not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values to vary, not {values!r}")
    if key in FUNCTION_KEYS:
        values = (name_of_function(key, value) for value in values)
    listed = [in_own_unit(key, _with_infinity(key, canonical(value, key))) for value in islice(values, MAX_POINTS + 1)]
    if not 0 < len(listed) <= MAX_POINTS:
        raise InputError(f"{key}: an axis takes 1 to {MAX_POINTS:,} values")
    if not all(isinstance(value, str | int | float | list | dict | None) for value in listed):
        raise InputError(f"{key}: an axis takes plain values; for several graphs or matrices, give their files")
    bare = [value for value in listed if type(value) in (int, float) and 0 < abs(value) < math.inf]
    if bare and any(str(value).endswith(("db", "dbm")) for value in listed):
        warn(f"{key}: {bare[0]} has no unit, so it is linear, while other values are in dB")
    return _each_once(listed)


def argument_values(name: str, values: str | Iterable[Any]) -> list[Any]:
    """For a function. Text is read as for a key, and the items of a list are passed as they are."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return axis_values(name, values)
    listed = [value.tolist() if hasattr(value, "tolist") else value for value in islice(values, MAX_POINTS + 1)]
    if not 0 < len(listed) <= MAX_POINTS:
        raise InputError(f"{name}: an axis takes 1 to {MAX_POINTS:,} values")
    try:
        json.dumps(listed)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: an axis takes numbers, texts and lists of those, which a store can keep; give other things by a"
            " name, and let the function look them up"
        ) from None
    return _each_once(listed)


def _each_once(values: list[Any]) -> list[Any]:
    """1 and 1.0 are one value."""
    return list({value if type(value) in (int, float) else repr(value): value for value in values}.values())


def decibel_values(key: str, values: str | Iterable[float]) -> list[float]:
    listed = axis_values(key, values)
    if len(listed) > MAX_LEVELS or not all(type(value) in (int, float) and abs(value) <= 120 for value in listed):
        raise InputError(f"{key}: give up to {MAX_LEVELS:,} numbers between -120 and 120, such as -10:0.5:0")
    return sorted(map(float, listed))


def _with_infinity(key: str, value: Any) -> Any:
    """A gain may be given as the text "inf". Under another key, that text may be a name."""
    if isinstance(value, list):
        return [_with_infinity(key, item) for item in value]
    is_gain = key.startswith("topology.g_") or key.endswith(".gain")
    return math.inf if is_gain and value in ("inf", "infinity") else value


def _expanded(key: str, item: str) -> list[Any]:
    if ":" not in item or re.search(r"[\\/\"'{]", item):
        return [parse_value(item, key)]
    parts = [split_unit(part.strip()) for part in item.split(":")]
    if len(units := {unit for _, unit in parts if unit}) > 1:
        raise InputError(f"{key}={item}: give the whole range in one unit")
    try:
        # Decimals, so that the steps of 0.1 land exactly on the end.
        start, step, stop = (Decimal(number) for number, _ in parts)
        count = int((stop - start) / step // 1) + 1 if (stop - start) / step >= 0 else 0
    except (ValueError, OverflowError, DecimalException):
        raise InputError(
            f"{key}={item}: a range is START:STEP:STOP, with a step other than 0, as in -10:0.5:-8"
        ) from None
    if count == 0:
        raise InputError(f"{key}={item}: steps of {step} never lead from {start} to {stop}; write START:STEP:STOP")
    if count > MAX_POINTS:
        raise InputError(f"{key}={item} has more than the limit of {MAX_POINTS:,} values; take a larger step")
    if count == 1 and start != stop:
        warn(f"{key}={item} is the one value {start}: the step is in the middle, as in {start}:{abs(stop)}:{step}")
    kind = int if start == int(start) and step == int(step) else float
    return with_unit([kind(start + index * step) for index in range(count)], "".join(units))
