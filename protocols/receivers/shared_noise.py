"""Combining copies that have noise in common, as when a relay sends one amplified signal twice.

Their SINRs then do not add. The best filter has the SINR aᴴC⁻¹a, for amplitudes a and the noise's covariance C.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Reals
from phy.information.sinr import added, aligned, times
from protocols.contracts.signals import NoiseSource, NoiseTerm
from protocols.errors import BeyondTheIdealCode


class NoiseNotFollowed(BeyondTheIdealCode):
    """Two copies have noise in common, but it is not known how much."""


class Filtered(NamedTuple):
    """One copy behind its filter: `amplitude` times the symbol, plus the terms. Arrays are (trials, fades)."""

    amplitude: Reals
    variance: Reals
    """Of all the terms together."""
    terms: Sequence[NoiseTerm]


class Combined(NamedTuple):
    sinr: Reals
    weights: list[Complexes]
    """On each copy. They give `sinr` times the symbol, and noise of the variance `sinr`."""


def have_noise_in_common(copies: Iterable[Iterable[NoiseSource]]) -> bool:
    earlier: dict[object, list[NoiseSource]] = defaultdict(list)
    for sources in map(list, copies):
        if any(np.any(source.start == other.start) for source in sources for other in earlier[source.name]):
            return True
        for source in sources:
            earlier[source.name].append(source)
    return False


def combined(copies: Sequence[Filtered]) -> Combined:
    entries = {(n, n): copy.variance for n, copy in enumerate(copies)}
    for (n, first), (m, second) in combinations(enumerate(copies), 2):
        entries[n, m] = _covariance(first, second)
        entries[m, n] = entries[n, m].conj()
    places = range(len(copies))
    values = [*(copy.amplitude for copy in copies), *(entries[n, m] for n in places for m in places)]
    stacked = np.stack(np.broadcast_arrays(*aligned(*values)), axis=-1).astype(complex)
    amplitudes = stacked[..., : len(copies), None]
    covariance = stacked[..., len(copies) :].reshape(*stacked.shape[:2], len(copies), len(copies))
    # Beside a very strong source, float32 channels leave no trace of a receiver's own noise.
    filters = np.linalg.solve(covariance * (1 + 1e-6 * np.eye(len(copies))), amplitudes)[..., 0]
    sinr = (amplitudes[..., 0] * filters).real.sum(axis=-1).clip(0)
    return Combined(sinr, list(np.moveaxis(filters.conj(), -1, 0)))


def weighted(terms: Iterable[NoiseTerm], factor: Complexes | Reals) -> list[NoiseTerm]:
    return [NoiseTerm(source, None if weight is None else times(weight, factor)) for source, weight in terms]


def _covariance(first: Filtered, second: Filtered) -> Reals:
    total = np.zeros((1, 1))
    for source, weight in first.terms:
        for other, other_weight in (term for term in second.terms if term.source.name == source.name):
            is_same = np.reshape(source.start == other.start, (-1, 1))
            if not is_same.any():
                continue
            if weight is None or other_weight is None:
                raise NoiseNotFollowed(
                    f"amplified copies have the {source.name[0]} of {source.name[1]} in common, and can be combined"
                    " only where signals come one at a time, from single antennas, through a few amplifiers"
                )
            total = added(total, times(weight, other_weight.conj()) * is_same)
    return total
