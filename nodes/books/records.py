"""The measures of a user's own, as stories and relaying rules record them."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Integers, Reals, Trials
from protocols.errors import WrongArgument

MOST_MEASURES, LONGEST_NAME = 64, 60
LARGEST_VALUE = 1e100  # Sums of squares must stay numbers.


class Entries(NamedTuple):
    """Of one measure, side by side."""

    trials: Integers
    frames: Integers
    values: Reals


class Records:
    def __init__(self, trials: int, built_in: Collection[str]) -> None:
        self._trials, self._built_in = trials, built_in
        self._in_bulk: dict[str, list[Entries]] = defaultdict(list)
        self._singly: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
        self._names: dict[str, None] = {}

    def record(self, name: str, values: ArrayLike, frame: int, where: Trials | bool) -> None:
        """In all trials at once."""
        self._admit(name)
        given = np.asarray(values)
        if given.dtype.kind not in "biuf":
            raise WrongArgument(f"{name} takes real numbers, not {values!r:.60}")
        if given.shape not in ((), (self._trials,)):
            raise WrongArgument(
                f"{name} takes a real number, or one for each of {self._trials} trials, not the shape {given.shape}; to"
                " record only some trials, give where="
            )
        trials = np.flatnonzero(np.broadcast_to(where, self._trials))
        counted = np.broadcast_to(given, self._trials)[trials].astype(float)
        if not (is_fit := abs(counted) <= LARGEST_VALUE).all():
            raise WrongArgument(f"{_unfit(name, counted[~is_fit][0])}; leave such trials out with where=")
        self._in_bulk[name].append(Entries(trials, np.full(len(trials), frame), counted))

    def record_one(self, name: str, value: float, frame: int, trial: int) -> None:
        """A value that was `checked`."""
        self._singly[name].append((trial, frame, value))

    def checked(self, name: str, value: object) -> float:
        self._admit(name)
        if type(value) is not float:
            given = np.asarray(value) if isinstance(value, int | float | np.generic | np.ndarray) else None
            if given is None or given.dtype.kind not in "biuf" or given.ndim:
                raise WrongArgument(f"{name} takes one real number, not {value!r:.60}")
            value = float(given)
        if not abs(value) <= LARGEST_VALUE:
            raise WrongArgument(_unfit(name, value))
        return value

    def entries(self) -> dict[str, Entries]:
        by_name = {}
        for name in self._names:
            parts = list(self._in_bulk[name])
            if notes := self._singly[name]:
                trials, frames, values = np.array(notes).T
                parts.append(Entries(trials.astype(np.int64), frames.astype(np.int64), values))
            if parts:
                by_name[name] = Entries(*map(np.concatenate, zip(*parts, strict=True)))
        return by_name

    def _admit(self, name: object) -> None:
        if isinstance(name, str) and name in self._names:
            return
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
            raise WrongArgument(f"a measure's name is a text of up to {LONGEST_NAME} characters, not {name!r:.60}")
        if name in self._built_in:
            raise WrongArgument(f"{name} is one of the scenario's built-in measures; give yours another name")
        if len(self._names) == MOST_MEASURES:
            raise WrongArgument(
                f"{name} is one too many, as there can be {MOST_MEASURES} measures. Is a value in its name?"
            )
        self._names[name] = None


def _unfit(name: str, value: float) -> str:
    return f"{name} is {value:g}, but a measure must be a finite number, of at most {LARGEST_VALUE:g}"
