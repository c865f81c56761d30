"""The values that a batch's measures took, once its warm-up is left out."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodes.books.books import Books
from nodes.books.records import Entries
from phy.arrays import Integers, Reals


class Values(NamedTuple):
    """Of one measure, trial after trial."""

    counts: Integers
    """How many each trial has."""
    values: NDArray[np.floating]
    weights: Reals | None = None
    """With importance sampling."""

    def first(self, trials: int) -> "Values":
        end = int(self.counts[:trials].sum())
        return Values(self.counts[:trials], self.values[:end], None if self.weights is None else self.weights[:end])

    def of_trial(self, trial: int) -> "Values":
        start, end = int(self.counts[:trial].sum()), int(self.counts[: trial + 1].sum())
        return Values(self.counts[trial : trial + 1], self.values[start:end])


def values_in(books: Books, secrecy_target: float, weights: Reals | None = None) -> dict[str, Values]:
    """`weights` are (frames, trials), without the warm-up."""
    by_name = {}
    for name in books.measures:
        # They come from float32 channels, and more digits would only double the size of a store.
        by_frame = _built_in(name, books, secrecy_target)[books.warm_up :].astype(np.float32)
        counts = np.full(books.trials, len(by_frame))
        by_name[name] = Values(counts, by_frame.T.ravel(), None if weights is None else weights.T.ravel())
    for name, entries in sorted(books.records.entries().items()):
        by_name[name] = _own(entries, books, weights)
    return by_name


def joined(parts: Sequence[Mapping[str, Values]], places: Sequence[Integers]) -> dict[str, Values]:
    """Of groups of trials, each with their places in the batch."""
    by_name, trials = {}, sum(map(len, places))
    for name in dict.fromkeys(name for part in parts for name in part):
        own = [(part[name], rows) for part, rows in zip(parts, places, strict=True) if name in part]
        owners = np.concatenate([np.repeat(rows, each.counts) for each, rows in own])
        values = np.concatenate([each.values for each, _ in own])
        by_name[name] = Values(np.bincount(owners, minlength=trials), values[np.argsort(owners, kind="stable")])
    return by_name


def _built_in(name: str, books: Books, secrecy_target: float) -> Reals:
    """(frames, trials)"""
    information = books.information.values
    if name == "information":
        return information
    if name == "sinr_db":
        with np.errstate(divide="ignore"):
            # 2^information − 1, in a form that cannot overflow.
            return 10 * (information * math.log10(2) + np.log10(-np.expm1(-information * math.log(2))))
    rate = np.maximum(information - books.leaked.values, 0)
    if name == "secrecy_rate":
        return rate
    return ((rate < secrecy_target) | (rate == 0)).astype(float)


def _own(entries: Entries, books: Books, weights: Reals | None) -> Values:
    counted = np.flatnonzero(entries.frames > books.warm_up) if books.warm_up else np.arange(len(entries.frames))
    order = counted[np.argsort(entries.trials[counted], kind="stable")]
    trials, frames, values = entries.trials[order], entries.frames[order], entries.values[order]
    own_weights = None if weights is None else weights[(frames - 1 - books.warm_up).clip(0), trials]
    return Values(np.bincount(trials, minlength=books.trials), values, own_weights)
