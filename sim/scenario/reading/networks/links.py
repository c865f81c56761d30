"""From named values to the keys of a link. Every format takes this path, and so do a scenario's own links."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Literal, TypeAlias

from protocols.keys.units import HERTZ, METRES
from sim.scenario.reading.attributes import (
    Notes,
    Stated,
    Values,
    amount_in,
    listed,
    meaning_of,
    stated_in,
    unit_named,
    with_unit_column,
)
from sim.scenario.reading.ends import END_KEYS
from sim.scenario.reading.quantities import gain_or_zero

LinkKeys: TypeAlias = dict[str, object]

OWN_FADING = ("fading", "coherence", "rician_k", "nakagami_m", "doppler_hz")
DRAWN_LABEL = "label (drawn)"
"""Text that someone typed beside a line in a drawing. Other labels are often serial numbers."""
_STRENGTHS = ("gain", "loss")
_ROUNDING_DB = 0.051
"""One link may have its gain both as a ratio and in decibels, rounded to one decimal."""


def link_keys(values: Values, defaults: Values, notes: Notes) -> LinkKeys:
    """A link's own value replaces a default, also one of another name. Raises `ValueError`."""
    stated = _stated(values, notes)
    if defaults:
        own = set(map(_key_of, stated))
        stated += [each for each in _stated(defaults, notes) if _key_of(each) not in own]
    for each in [each for each in stated if each.quantity == "unit" and unit_named(str(each.value)) in METRES]:
        notes.ignore("link", each.name)  # It belongs to a distance.
        stated.remove(each)
    stated = with_unit_column(stated, (*_STRENGTHS, "weight"))
    keys: LinkKeys = {}
    if (gain := _gain(stated, notes)) is not None:
        keys["gain"] = gain
    for each in (each for each in stated if each.quantity in OWN_FADING):
        value = _of_the_fading(each)
        if keys.setdefault(each.quantity, value) != value:
            raise ValueError(f"{each} disagrees with another value for {each.quantity}; keep one")
    return keys


def own_link(given: Mapping[str, object]) -> LinkKeys:
    """The values of a link as a scenario lists it. Other keys stay, for its channel to use or refuse."""
    link = {name: value for name, value in given.items() if name not in END_KEYS}
    if link.keys() <= {"gain", *OWN_FADING} and not any(isinstance(each, str) for each in link.values()):
        return link
    known = {name: value for name, value in link.items() if key_named(name) in ("gain", *OWN_FADING)}
    notes = Notes("topology.links")
    keys = link_keys(dict(known.items()), {}, notes)
    for name, value in known.items():
        if value is not None and (key_named(name) not in keys or name in notes.unused.get("link", ())):
            raise ValueError(f"{name} needs a number, and perhaps its unit, not {str(value)[:40]!r}")
    notes.warn()
    return {name: value for name, value in link.items() if name not in known} | keys


def key_named(name: str) -> str:
    """The key of a link that this name sets.

    >>> key_named("loss_db"), key_named("k_factor"), key_named("between")
    ('gain', 'rician_k', 'between')
    """
    quantity, _ = meaning_of(name, "link") or (name, "")
    return "gain" if quantity in _STRENGTHS else quantity


def meaning_of_key(key: str, one_way: Collection[tuple[str, ...]] = ()) -> str:
    """The same for all the dotted keys that set one value of one link. `one_way` has the ends of such links.

    >>> meaning_of_key("topology.links.B.A.loss_db"), meaning_of_key("topology.links.B.A.gain", [("B", "A")])
    ('topology.links.A.B.gain', 'topology.links.B.A.gain')
    """
    if not key.startswith("topology.links."):
        return key
    *ends, name = key.split(".")[2:]
    serves_both_ways = len(ends) == 2 and tuple(ends) not in one_way
    return ".".join(["topology.links", *(sorted(ends) if serves_both_ways else ends), key_named(name)])


Ways = Literal["both", "one", "both unless they differ"]


class LinkList:
    """Each direction of a link has one set of values. It may be given again, with the same ones."""

    def __init__(self) -> None:
        self._given: dict[tuple[str, str], tuple[LinkKeys, Ways]] = {}

    def add(self, a: str, b: str, keys: LinkKeys, ways: Ways = "both") -> None:
        if a == b and keys.get("gain") == 0:  # The diagonal of a matrix of gains.
            return
        back = self._given.get((b, a))
        if back and "both" in (ways, back[1]):
            _check_equal(back[0], keys, 'For two directions, give each as { from = "a", to = "b" }, or in an edge list')
        first, first_ways = self._given.setdefault((a, b), (keys, ways))
        _check_equal(first, keys, "Keep one")
        if ways == "both" != first_ways:
            self._given[a, b] = keys, ways

    def differs_by_direction(self, a: str, b: str) -> bool:
        there, back = self._given.get((a, b)), self._given.get((b, a))
        return bool(there and back and _difference(there[0], back[0]))

    def as_keys(self) -> list[LinkKeys]:
        links: list[LinkKeys] = []
        served = set()
        for (a, b), (keys, ways) in self._given.items():
            back_ways = self._given.get((b, a), (keys, ways))[1]
            if self.differs_by_direction(a, b) or ways == back_ways == "one":
                links.append({"from": a, "to": b, **keys})
            elif (b, a) not in served:
                served.add((a, b))
                links.append({"between": [a, b], **keys})
        return links


def _difference(first: LinkKeys, second: LinkKeys) -> str | None:
    return next((key for key in sorted(first | second) if not _are_equal(first.get(key), second.get(key))), None)


def _check_equal(first: LinkKeys, second: LinkKeys, remedy: str) -> None:
    if first is not second and (key := _difference(first, second)):
        values = f"{_text(first.get(key))} and with {_text(second.get(key))}"
        raise ValueError(f"it is given twice, with the {key} {values}. {remedy}")


def _key_of(stated: Stated) -> str:
    return "gain" if stated.quantity in _STRENGTHS else stated.quantity


def _stated(values: Values, notes: Notes) -> list[Stated]:
    stated = stated_in(values, "link", notes)
    others = [each for each in stated if each.quantity != "label"]
    labels = [each for each in stated if each.quantity == "label"]
    is_known = bool(labels) and any(each.quantity in _STRENGTHS for each in others)
    for label in labels:
        for text in filter(None, map(str.strip, re.split(r"[\n;]|,\s", str(label.value)))):
            others += _in_a_label(text, notes, takes_a_number=label.name == DRAWN_LABEL and not is_known)
    return others


def _in_a_label(text: str, notes: Notes, *, takes_a_number: bool) -> list[Stated]:
    """Such as "9 dB", "loss = 90 dB" or "fading: rician"."""
    text = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", text[:200])
    if (amount := amount_in(text)) and (amount.unit == "db" or (takes_a_number and not amount.unit)):
        kind = "gains in dB" if amount.unit else "linear gains"
        notes.add(f'the numbers in its links\' labels are read as {kind}; to be sure write "gain 9 dB" or "loss 9 dB"')
        return [Stated("the label", "gain", "", text)]
    if found := re.fullmatch(r"(.+?)\s*(?:[=:]\s*|\s(?=[-+−.\d]))(.+)", text):
        meaning = meaning_of("gain" if found[1].lower() == "g" else found[1], "link")
        if meaning and meaning[0] != "label":
            return [Stated(found[1], *meaning, found[2])]
    notes.ignore("link", "label")
    return []


def _gain(stated: list[Stated], notes: Notes) -> float | None:
    named = [each for each in stated if each.quantity in _STRENGTHS]
    weights = [each for each in stated if each.quantity == "weight"]
    clear = [each for each in named if _is_clear(each)]
    if named and not clear:
        raise ValueError(_why_unclear(named[0]))
    if weights and not named:
        clear = weights
        if not _is_clear(weights[0]):
            raise ValueError(_why_unclear(weights[0]))
        kind = "gain in dB" if weights[0].amount().unit == "db" else "linear gain"
        notes.add(f"each link's weight is read as its {kind}; name it gain, gain_db or loss_db to be sure")
    for each in (each for each in (*named, *weights) if each not in clear):
        notes.ignore("link", each.name)
    gains = [_linear(each, notes) for each in clear]
    for each, gain in zip(clear[1:], gains[1:], strict=True):
        if not math.isclose(gain, gains[0], rel_tol=10 ** (_ROUNDING_DB / 10) - 1):
            raise ValueError(f"{clear[0]} and {each} disagree; keep one")
    return gains[0] if gains else None


def _unit_of(stated: Stated) -> str:
    return stated.unit or stated.amount().unit


def _is_clear(stated: Stated) -> bool:
    """A bare loss may be in decibels, a ratio, or a share of the packets."""
    if stated.quantity == "loss" and not stated.unit:
        amount = amount_in(stated.value)
        return amount is not None and (amount.unit == "db" or amount.number == math.inf)
    return _unit_of(stated) in ("", "db", "linear")


def _why_unclear(stated: Stated) -> str:
    if not (unit := _unit_of(stated)):
        return f'{stated} has no unit; if it is in decibels, name it loss_db or write "{stated.value} dB"'
    if unit in ("dbm", "dbw", "mw", "w"):
        return f"{stated} is a power, and a gain is a ratio; give gain_db or loss_db, and the power in a [budget]"
    return f"{stated} is in {listed([unit])}; give a ratio as gain, or decibels as gain_db or loss_db"


def _linear(stated: Stated, notes: Notes) -> float:
    number, unit = stated.amount()
    is_loss = stated.quantity == "loss"
    if unit != "db":
        return gain_or_zero((1 / number if number else math.inf) if is_loss else number)
    if is_loss and number < 0:
        notes.add(f"{stated.name} is negative, which makes the gain more than 1; if it is a gain, name it gain_db")
    decibels = -number if is_loss else number
    return 0.0 if decibels == -math.inf else gain_or_zero(f"{decibels} dB")


def _of_the_fading(stated: Stated) -> object:
    if stated.quantity in ("fading", "coherence"):
        return f"{stated.value} {stated.unit}".strip().lower()
    number, unit = stated.amount()
    if stated.quantity == "doppler_hz" and unit in HERTZ:
        return number * HERTZ[unit]
    if stated.quantity == "rician_k" and unit == "db":
        return 10 ** (min(number, 1000) / 10)
    if unit not in ("", "linear"):
        raise ValueError(f"{stated} cannot be in {listed([unit])}")
    return number


def _are_equal(a: object, b: object) -> bool:
    return math.isclose(a, b, rel_tol=1e-6) if isinstance(a, int | float) and isinstance(b, int | float) else a == b


def _text(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)[:40]
