"""From named values to a node's place, antennas and power. Graphs and tables of positions take this path."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar

from sim.scenario.reading.attributes import (
    AXES,
    Amount,
    Notes,
    Stated,
    Values,
    amount_in,
    stated_in,
    with_unit_column,
)

_Value = TypeVar("_Value")
_DBM_OF_ONE = {"w": 30.0, "mw": 0.0}
_ANGLE = re.compile(
    r"""([nsew]?)\s*([\d.]+)\s*(?:[°º]\s*(?:([\d.]+)\s*['′]\s*(?:([\d.]+)\s*(?:"|″|'')?)?)?)?\s*([nsew]?)""",
    re.IGNORECASE,
)
_HEMISPHERES = {"latitude": {"n": 1, "s": -1}, "longitude": {"e": 1, "w": -1}}


@dataclass(frozen=True)
class Node:
    place: dict[str, Amount]
    """By the names in `AXES`, and in the units that were given."""
    antennas: int | None = None
    power: float | str | None = None


def node_of(values: Values, defaults: Values, notes: Notes) -> Node:
    """A node's own value replaces a default, also one of another name. Raises `ValueError`."""
    stated = _stated(values, notes)
    own = {each.quantity for each in stated}
    stated += [each for each in _stated(defaults, notes) if each.quantity not in own]
    stated = with_unit_column(stated, ("x", "y", "z"))
    antennas = _the_one(stated, "antennas", [_count(each) for each in stated if each.quantity == "antennas"])
    powers = [_power(each, notes) for each in stated if each.quantity == "power"]
    return Node(place_of(stated), antennas, _the_one(stated, "power", [each for each in powers if each is not None]))


def place_of(stated: Collection[Stated]) -> dict[str, Amount]:
    place = {}
    for axis in AXES:
        amounts = [_coordinate(each) for each in stated if each.quantity == axis]
        if (amount := _the_one(stated, axis, amounts)) is not None:
            place[axis] = amount
    return place


def _stated(values: Values, notes: Notes) -> list[Stated]:
    # Beside a width, a height is that of the box in a drawing.
    is_a_box = "width" in (str(name).lower() for name in values)
    stated = []
    for each in stated_in(values, "node", notes):
        if is_a_box and each.name.lower() == "height":
            notes.ignore("node", each.name)
        else:
            stated += _by_axis(each, notes) if each.quantity == "position" else [each]
    return stated


def _by_axis(position: Stated, notes: Notes) -> list[Stated]:
    """GraphML has no lists, so a position is often text."""
    value = position.value.tolist() if hasattr(position.value, "tolist") else position.value
    if isinstance(value, Mapping):
        return [each._replace(unit=each.unit or position.unit) for each in stated_in(value, "node", notes)]
    if isinstance(value, str):
        text = re.sub(r"(?i)(np|numpy)\.\w+|array|point( z)?", "", value)
        value = re.findall(r"[^\s,;()\[\]!]+(?: [a-z]+\b)?", text)
    numbers = list(value) if isinstance(value, list | tuple) else []
    if len(numbers) in (2, 3) and all(map(amount_in, numbers)):
        return [position._replace(quantity=axis, value=number) for axis, number in zip("xyz", numbers, strict=False)]
    if position.name.lower() in ("pos", "position"):
        raise ValueError(f"{position} is no position; give two numbers, and perhaps a height")
    notes.ignore("node", position.name)  # A location may as well be the name of a room.
    return []


def _coordinate(stated: Stated) -> Amount:
    angle = _ANGLE.fullmatch(str(stated.value).strip()) if stated.quantity in _HEMISPHERES else None
    if angle and (side := (angle[1] + angle[5]).lower()):
        if side not in _HEMISPHERES[stated.quantity]:
            raise ValueError(f"{stated} is no {stated.quantity}; are two columns swapped?")
        degrees = sum(float(part or 0) / 60**power for power, part in enumerate(angle.group(2, 3, 4)))
        return Amount(degrees * _HEMISPHERES[stated.quantity][side], "degrees")
    if not math.isfinite((amount := stated.amount()).number):
        raise ValueError(f"{stated.name} needs a finite number, not {stated.value}")
    return amount


def _count(stated: Stated) -> int:
    number, unit = stated.amount()
    if unit or not number.is_integer():
        raise ValueError(f"{stated} is no whole number")
    return int(number)


def _power(stated: Stated, notes: Notes) -> float | str | None:
    number, unit = stated.amount()
    if not unit and stated.name.lower() != "power":  # A datasheet's 20 is in dBm, and ours is a ratio.
        notes.add(f"{stated.name} has no unit, and is ignored; name it power_dbm, or power for a multiple of P₀")
        return None
    if unit in ("", "linear"):
        return number
    if unit in ("db", "dbm"):
        return f"{number} {unit}"
    if unit == "dbw":
        return f"{number + 30} dbm"
    if unit in _DBM_OF_ONE and number > 0:
        return f"{10 * math.log10(number) + _DBM_OF_ONE[unit]} dbm"
    raise ValueError(f"{stated} is no power; give a multiple of P₀, or dB, dBm or watts")


def _the_one(stated: Collection[Stated], quantity: str, values: list[_Value]) -> _Value | None:
    if len(set(values)) > 1:
        rivals = " and ".join(str(each) for each in stated if each.quantity == quantity)
        raise ValueError(f"{rivals} both give its {quantity}, and differ; keep one")
    return values[0] if values else None
