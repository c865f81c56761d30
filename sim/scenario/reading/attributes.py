"""What the name of a column or an attribute means, and the number and the unit in its value."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import NamedTuple, TypeAlias

from protocols.keys.units import HERTZ, METRES, NUMBER
from sim.basics.errors import warn
from sim.scenario.reading.text import plain

Values: TypeAlias = Mapping[object, object]
"""A row's cells or an object's attributes, by name."""

AXES = {
    "x": "x|easting",
    "y": "y|northing",
    "z": "z|(antenna)?height|altitude|alt",
    "latitude": "latitude|lat",
    "longitude": "longitude|long|lon|lng",
}
OF_A_PLACE = "positions?|pos|location|loc|coordinates?|coords?"
_QUANTITIES = {
    "link": {
        "gain": "(channel|path|link|power|mean|average)?gain|g(?=db)",
        "loss": "(path|link|channel|propagation)?loss|attenuation|pl",
        "weight": "weight|w",
        "label": "(edge|link)?label",
        "fading": "fading",
        "coherence": "coherence",
        "rician_k": "(rician|ricean|rice)k(factor)?|kfactor",
        "nakagami_m": "nakagamim",
        "doppler_hz": "doppler(shift)?",
        "unit": "units?",
    },
    "node": {
        **{axis: f"({OF_A_PLACE})?({names})({OF_A_PLACE})?" for axis, names in AXES.items()},
        "position": f"{OF_A_PLACE}|xyz?",
        "antennas": "(n|num|numberof)?antennas|antennacount",
        "power": "(tx|transmit)?power|ptx",
        "unit": "units?",
    },
}
_SPELLED_UNITS = {
    "db": "db|decibels?",
    "linear": "linear|lin|ratio",
    "m": "m|met(re|er)s?",
    "km": "km|kilomet(re|er)s?",
    "cm": "cm|centimet(re|er)s?",
    "mm": "mm|millimet(re|er)s?",
    "ft": "ft|feet|foot",
    "yd": "yd|yards?",
    "mi": "mi|miles?",
    "degrees": "°|deg|degrees?",
    "w": "w|watts?",
    **{unit: unit for unit in ("dbm", "dbw", "dbi", "mw", "%", "rad", *HERTZ)},
}
_AMOUNT = re.compile(rf"(?:(?:np|numpy)\.\w+\()?({NUMBER}|[+-]?inf(?:inity)?)\)?\s*([a-z°%]*)")
_NO_VALUE = ("", "nan", "na", "n/a", "none", "null", "<na>")
_MOST_NAMES = 12


class Amount(NamedTuple):
    number: float
    unit: str


class Stated(NamedTuple):
    """One value, with the quantity and the unit that its name gives it."""

    name: str
    quantity: str
    unit: str
    value: object

    def __str__(self) -> str:
        return f"{self.name} = {str(self.value)[:40]}"

    def amount(self) -> Amount:
        """Raises `ValueError` if it is no number, or if its own unit is not that of its name."""
        if (amount := amount_in(self.value)) is None:
            raise ValueError(f"{self.name} needs a number, not {str(self.value)[:40]!r}")
        if amount.unit and self.unit and amount.unit != self.unit:
            raise ValueError(f"{self} has two units, {self.unit} and {amount.unit}; keep the right one")
        return Amount(amount.number, amount.unit or self.unit)


class Notes:
    """What a reader has to say about one input. Each thing is said once, however many rows it concerns."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.unused: dict[str, dict[str, None]] = {}
        self._remarks: dict[str, None] = {}

    def add(self, remark: str) -> None:
        self._remarks[remark] = None

    def ignore(self, kind: str, name: str) -> None:
        self.unused.setdefault(kind, {})[name] = None

    def warn(self) -> None:
        for kind, names in self.unused.items():
            if len(names) == 1:
                self.add(f"the {kind} attribute {listed(names)} means nothing here, and is ignored")
            else:
                self.add(f"the {kind} attributes {listed(names, 200)} mean nothing here, and are ignored")
        warn(*(f"{self.origin}: {remark}" for remark in self._remarks))


def listed(names: Iterable[str], most: int = _MOST_NAMES) -> str:
    shown = [repr(name[:60])[1:-1] for name in names]  # Text from a file must not steer the terminal.
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    """
    >>> unit_named("[Metres]"), unit_named("in dB"), unit_named("-"), unit_named("furlongs")
    ('m', 'db', '', None)
    """
    word = re.sub(r"^in\s*", "", text.lower().strip("()[] "))
    if text.strip("()[]- ") == "":
        return ""
    return next((unit for unit, spellings in _SPELLED_UNITS.items() if re.fullmatch(spellings, word)), None)


def split_brackets(name: str) -> tuple[str, str]:
    """The name without its brackets, and the unit in them. One that is not known stays as it was written."""
    if not (found := re.search(r"[(\[]([^()\[\]]*)[)\]]", name)):
        return name, ""
    unit = unit_named(found[1])
    return name.replace(found[0], " "), found[1].strip() if unit is None else unit


@lru_cache(maxsize=1024)
def meaning_of(name: str, kind: str) -> tuple[str, str] | None:
    """The quantity and the unit, for an attribute of a `link` or of a `node`.

    >>> meaning_of("Path loss [dB]", "link"), meaning_of("pos_x_km", "node"), meaning_of("colour", "node")
    (('loss', 'db'), ('x', 'km'), None)
    """
    bare, in_brackets = split_brackets(name[:200])
    word = re.sub(r"[^\w°%]|_", "", bare.lower())
    word = re.sub("^linear(.+)", r"\1linear", word)
    for quantity, names in _QUANTITIES[kind].items():
        found = re.fullmatch(f"(?:{names})(?P<unit>(in)?({'|'.join(_SPELLED_UNITS.values())}))?", word)
        if found:
            units = dict.fromkeys(filter(None, [unit_named(found["unit"] or ""), in_brackets]))
            return quantity, " and ".join(units)
    return None


def stated_in(values: Values, kind: str, notes: Notes) -> list[Stated]:
    """Those that have a meaning and a value. The others go into the notes."""
    stated = []
    for key, value in values.items():
        name = str(key).strip()
        if value is None or (isinstance(value, str) and not value.strip()):
            continue
        if not (meaning := meaning_of(name, kind)):
            notes.ignore(kind, name)
        elif meaning[0] != "fading" and isinstance(value, str | Real) and str(value).strip().lower() in _NO_VALUE:
            notes.add(f"where {name} is {value}, it counts as not given")
        else:
            stated.append(Stated(name, *meaning, value))
    return stated


def with_unit_column(stated: list[Stated], quantities: Iterable[str]) -> list[Stated]:
    """An attribute called `unit` gives the unit of these quantities."""
    others = [each for each in stated if each.quantity != "unit"]
    for column in (each for each in stated if each.quantity == "unit"):
        unit = unit_named(str(column.value))
        unit = str(column.value)[:40] if unit is None else unit
        for place, each in enumerate(others):
            if each.quantity in quantities and unit:
                if each.unit not in ("", unit):
                    raise ValueError(f"{each} and {column} give two units; keep the right one")
                others[place] = each._replace(unit=unit)
    return others


def amount_in(value: object) -> Amount | None:
    """
    >>> amount_in("−9.5dB"), amount_in("np.float64(2.0)"), amount_in("high")
    (Amount(number=-9.5, unit='db'), Amount(number=2.0, unit=''), None)
    """
    if hasattr(value, "tolist"):  # numpy
        value = value.tolist()
    if isinstance(value, bool):
        return None
    if isinstance(value, float):
        return None if math.isnan(value) else Amount(value, "")
    if isinstance(value, Real) and not isinstance(value, int):
        return Amount(float(value), "")
    found = _AMOUNT.fullmatch(plain(str(value)).strip().lower())
    if not found or (unit := unit_named(found[2])) is None:
        return None
    return Amount(float(found[1]), unit)


def in_metres(amount: Amount, name: str, notes: Notes) -> float:
    if amount.unit and amount.unit not in METRES:
        if amount.unit in _SPELLED_UNITS or " and " in amount.unit:
            raise ValueError(f"{name} is a length, and cannot be in {amount.unit}; give it in m, km or ft")
        notes.add(f"{listed([amount.unit])} in {name} is no known unit of length, so the numbers are taken as they are")
    return amount.number * METRES.get(amount.unit, 1.0)
