"""Tapped delay lines, and their responses across subcarriers."""

import csv
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from phy.arrays import Reals, Samples


class Tap(NamedTuple):
    delay: float
    """In seconds; or in delay spreads, in a profile that scales."""
    power: float
    is_line_of_sight: bool = False


class Profile(NamedTuple):
    taps: tuple[Tap, ...]
    scales: bool


@cache
def standard_profiles() -> dict[str, Profile]:
    """Those of 3GPP, by name."""
    text = files(__package__).joinpath("tables", "tdl.csv").read_text(encoding="utf-8")
    profiles: dict[str, Profile] = {}
    for row in csv.DictReader(text.splitlines()[1:]):
        scales = row["delay_unit"] == "spread"
        delay = float(row["delay"]) * (1 if scales else 1e-9)
        tap = Tap(delay, 10 ** (float(row["power_db"]) / 10), row["kind"] == "line-of-sight")
        earlier = profiles.get(row["profile"], Profile((), scales))
        profiles[row["profile"]] = Profile((*earlier.taps, tap), scales)
    return profiles


def normalised(taps: Sequence[Tap], stretch: float = 1.0) -> tuple[Tap, ...]:
    """With powers that add up to 1, and with each delay times `stretch`."""
    total = sum(tap.power for tap in taps)
    return tuple(tap._replace(delay=tap.delay * stretch, power=tap.power / total) for tap in taps)


def responses(taps: Sequence[Tap], frequencies: Reals) -> Samples:
    """(taps, frequencies): each tap's mean amplitude, turned by its delay."""
    delays, powers = np.array([tap[:2] for tap in taps]).reshape(-1, 2).T[..., None]
    return np.asarray(np.sqrt(powers) * np.exp(-2j * np.pi * delays * frequencies), np.complex64)


def share_past_the_prefix(taps: Sequence[Tap], prefix: float, symbol: float) -> float:
    """Of the power, which a real receiver would get as interference. The times are in seconds.

    An echo that misses the share x of the useful symbol keeps (1 − x)² of its power on its own subcarrier.
    """
    first = min(tap.delay for tap in taps)
    missed = (min(max(tap.delay - first - prefix, 0) / symbol, 1) for tap in taps)
    return sum(tap.power * (1 - (1 - x) ** 2) for tap, x in zip(taps, missed, strict=True))
