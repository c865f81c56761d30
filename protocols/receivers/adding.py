"""Signals with the same symbols add in the air. To every receiver they are one, with the sum of their channels."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from phy.arrays import Reals, Samples, Trials
from protocols.contracts.signals import ONLY_NOISE, Arrival, Forwarded, Label, Reception, overlap
from protocols.receivers.shared_noise import have_noise_in_common


class Added(NamedTuple):
    arrivals: list[Arrival]
    """Each keeps its place, and is absent where an earlier one took it in. The noise of amplified ones follows."""
    obstacles: list[str]
    """Where this does not describe the air exactly."""


def added_in_the_air(reception: Reception, label_of: Callable[[Arrival], Label], listener: str) -> Added:
    """The wanted arrivals come first. The listener's own signal is only noise to it."""
    arrivals = *reception.wanted, *reception.interference
    added = Added(list(arrivals), [])
    if not (reception.interference or overlap(arrivals)):
        return added
    places = [n for n, arrival in enumerate(arrivals) if arrival.sender != listener and not label_of(arrival).is_noise]
    for place, later in combinations(places, 2):
        first, second = added.arrivals[place], added.arrivals[later]
        is_same = np.equal(first.content, second.content) & second.present
        if np.any(is_same) and label_of(first).version == label_of(second).version:
            labelled = first._replace(label=label_of(first)), second._replace(label=label_of(second))
            _take_in(added, place, later, *labelled, is_same)
    return added


def _take_in(added: Added, place: int, later: int, first: Arrival, second: Arrival, where: Trials) -> None:
    own, other = first.label or Label(), second.label or Label()
    names = f"{first.sender} and {second.sender} send the same symbols at once"
    if first.channel.shape[2] != second.channel.shape[2]:
        if np.any(where & first.present):
            added.obstacles.append(f"{names}, one of them from two antennas")
        return
    taken = second._replace(channel=_times(second.channel, where[:, None]), present=where)
    label = own._replace(spoiled=(own.spoiled & first.present) | (other.spoiled & where))
    parts = [first.channel, taken.channel]
    if own.is_amplified or other.is_amplified:
        if not all(_holds_for_pairs(arrival) for arrival in (first, second)):
            added.obstacles.append(f"{names} from two antennas, with a gain that changes from symbol to symbol")
            return
        parts = [_times(first.channel, own.gain), _times(taken.channel, other.gain)]
        forwarded = [each.forwarded.sources for each in (own, other) if each.forwarded]
        if have_noise_in_common(forwarded):
            added.obstacles.append(f"{names}, and amplify the same noise or interference")
        rows = len(where), 1
        label = Label(own.version, np.ones(rows), np.zeros(rows), label.spoiled, Forwarded(sum(forwarded, ())))
        added.arrivals.extend(_noise_in(each) for each in (first, taken) if np.any(each.label and each.label.noise))
    added.arrivals[place] = first._replace(channel=_sum(*parts), present=first.present | where, label=label)
    left = ~where & second.present
    added.arrivals[later] = second._replace(channel=_times(second.channel, left[:, None]), present=left)


def _noise_in(arrival: Arrival) -> Arrival:
    assert arrival.label
    return arrival._replace(channel=_times(arrival.channel, np.sqrt(arrival.label.noise)), label=ONLY_NOISE)


def _holds_for_pairs(arrival: Arrival) -> bool:
    """Alamouti's code needs one channel for both its symbols."""
    assert arrival.label
    gain = np.atleast_2d(arrival.label.gain)
    if arrival.channel.shape[2] == 1 or gain.shape[1] == 1:
        return True
    return gain.shape[1] % 2 == 0 and np.allclose(gain[:, ::2], gain[:, 1::2])


def _times(channel: Samples, factors: Reals | Trials | float) -> Samples:
    """The factors are (trials, fades or periods)."""
    by_time = np.atleast_2d(np.asarray(factors, np.float32))
    if channel.shape[2] > 1 and by_time.shape[1] > 1:
        by_time = by_time[:, ::2]
    return np.multiply(*_at_one_step(channel, by_time[:, None, None]))


def _sum(first: Samples, second: Samples) -> Samples:
    return np.add(*_at_one_step(first, second))


def _at_one_step(*arrays: np.ndarray) -> list[np.ndarray]:
    steps = math.lcm(*(each.shape[-1] for each in arrays))
    return [np.repeat(each, steps // each.shape[-1], axis=-1) for each in arrays]
