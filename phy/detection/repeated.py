"""Detecting the same signals again and again, with ever better a-priori input."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from phy.arrays import Complexes, Llrs, Samples
from phy.detection.antipodal import AntipodalBlocks
from phy.detection.detectors import Detector, detect
from phy.detection.superposition import Layer, Signal, Superposition

RepeatedDetector = Callable[[Sequence[Llrs | None]], Sequence[Llrs]]


def repeated_detector(
    samples: Samples, signals: Sequence[Signal], otherwise: Detector = "soft-sic"
) -> RepeatedDetector:
    """As `detect`, given the priors. The LLRs may saturate at ±50."""
    constellation = signals[0].modem.constellation
    are_alike = all(signal.is_plain and signal.modem.constellation is constellation for signal in signals)
    if len(signals) == 2 and are_alike and all(len(part) == 2 for part in constellation.parts):
        return _AntipodalMap(Superposition.of(samples, *signals))
    return partial(detect, otherwise, samples, signals, rounds=2)


class _AntipodalMap:
    """BPSK and Gray QPSK make a block of two signals a sum of ±1 bits."""

    def __init__(self, both: Superposition) -> None:
        layers = both.first, both.second
        first, second = map(_directions, layers)
        correlations = [
            (direction.conjugate(), layer.matched[symbol])
            for layer, directions in zip(layers, (first, second), strict=True)
            for symbol, direction in directions
        ]
        couplings = [(u.conjugate() * v, both.cross[i, j]) for (i, u), (j, v) in product(first, second)]
        self._blocks = AntipodalBlocks(correlations + couplings, len(first))
        self._trials, self._bits = both.first.trials, both.cross.shape[-1] * len(first)
        self._lengths = [layer.modem.coded_bits for layer in layers]

    def __call__(self, priors: Sequence[Llrs | None]) -> list[Llrs]:
        llrs = np.zeros((2, self._blocks.size), np.float32)
        words = [
            own[: self._bits].reshape(self._trials, -1)[:, :length]
            for own, length in zip(llrs, self._lengths, strict=True)
        ]
        for word, prior in zip(words, priors, strict=True):
            if prior is not None:
                word[:] = prior
        self._blocks.detect(llrs)
        return words


def _directions(layer: Layer) -> list[tuple[int, np.complex128]]:
    """For each bit of a block: its symbol, and what it adds to that when it is 0."""
    of_zero: Complexes = np.array([[part[0] for part in layer.modem.constellation.parts]] * 2)
    return [(symbol, point) for symbol, row in enumerate(layer.conjugated_where_due(of_zero)) for point in row]
