"""The keys that give a link a delay profile."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, ValidationError

from phy.channel.taps import Tap, normalised, standard_profiles
from protocols.keys.table import Keys
from protocols.keys.times import WITH_UNIT, seconds_in

MAX_TAPS = 256
_OWN_TAPS = 'your own taps, as [{ delay = "0 ns", power_db = 0 }, { delay = "400 ns", power_db = -3 }]'


def _delay(value: object) -> str:
    if isinstance(value, str) and WITH_UNIT.fullmatch(value):
        return value
    if value == 0:
        return "0 ns"
    raise ValueError(f'a delay needs its unit, as in "300 ns", and cannot be negative; not {value!r:.40}')


Delay = Annotated[str, PlainValidator(_delay), PlainSerializer(str)]
"""A time that is never rounded to periods."""


class OwnTap(Keys):
    delay: Delay
    power_db: float = Field(ge=-200, le=200)
    kind: Literal["rayleigh", "line-of-sight"] = "rayleigh"


def _profile(value: object) -> str | tuple[OwnTap, ...]:
    if isinstance(value, str):
        name = re.sub("^tdl[ _]?(?!-)", "tdl-", value)
        if name in standard_profiles():
            return name
    if not (isinstance(value, list | tuple) and value):
        raise ValueError(f"give one of {', '.join(standard_profiles())}, or {_OWN_TAPS}; not {value!r:.60}")
    if len(value) > MAX_TAPS:
        raise ValueError(f"it has {len(value):,} taps, and the limit is {MAX_TAPS}")
    taps = tuple(_own_tap(tap, number) for number, tap in enumerate(value, start=1))
    direct = [seconds_in(tap.delay) for tap in taps if tap.kind == "line-of-sight"]
    if len(set(direct)) < len(direct):
        raise ValueError("two lines of sight have one delay, so their amplitudes would add; make them one tap")
    return taps


def _own_tap(tap: object, number: int) -> OwnTap:
    if isinstance(tap, list | tuple) and len(tap) in (2, 3):
        tap = dict(zip(OwnTap.model_fields, tap, strict=False))
    if not isinstance(tap, Mapping | OwnTap):
        raise ValueError(f"tap {number} is {tap!r:.40}; give {_OWN_TAPS}")
    try:
        return OwnTap.model_validate(tap)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] in ("missing", "extra_forbidden"):
            cause = "a tap has delay, power_db and perhaps kind"
        raise ValueError(f"tap {number}, {problem['loc'][0]}: {cause}") from None


def _as_given(profile: str | tuple[OwnTap, ...]) -> Any:
    return profile if isinstance(profile, str) else [tap.model_dump() for tap in profile]


ProfileKey = Annotated[str | tuple[OwnTap, ...], PlainValidator(_profile), PlainSerializer(_as_given)]


def scales(profile: str | tuple[OwnTap, ...] | None) -> bool:
    """Whether its delays count delay spreads."""
    return any(profile == name and own.scales for name, own in standard_profiles().items())


def taps_of(profile: str | tuple[OwnTap, ...], delay_spread: str | None) -> tuple[Tap, ...]:
    """Their delays are in seconds, and their powers add up to 1."""
    if not isinstance(profile, str):
        own = (Tap(seconds_in(tap.delay), 10 ** (tap.power_db / 10), tap.kind == "line-of-sight") for tap in profile)
        return normalised(list(own))
    stretch = seconds_in(delay_spread) if delay_spread and scales(profile) else 1.0
    return normalised(standard_profiles()[profile].taps, stretch)
