"""The mean power of a modulated code. Padding, a tail or repeated bits can favour a constellation's outer points."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import hadamard

from phy.arrays import Bits
from phy.modem.modem import Modem

_CODEWORDS = 32
_SYMBOLS = 1 << 20


def mean_power(modem: Modem, codewords: Callable[[int], Bits], *, is_linear: bool) -> float:
    """`codewords` draws that many at random. It is exact for a linear code, and otherwise good to about 0.005 dB.

    A point's energy is a sum over parities of its label. In a linear code each parity is either constant or as often
    0 as 1, and a few codewords tell which.

    >>> from phy.modem.constellation import CONSTELLATIONS
    >>> bits = lambda count: np.random.default_rng(0).integers(0, 2, (count, 1), np.uint8)
    >>> round(mean_power(Modem(CONSTELLATIONS["16qam"], 1, 1), bits, is_linear=True), 9)
    1.8
    """
    energies = abs(modem.constellation.points) ** 2
    weights = hadamard(len(energies)) @ energies / len(energies)
    if not (parities := [mask for mask in range(1, len(weights)) if abs(weights[mask]) > 1e-9]):
        return 1.0
    at_once = max(1, _SYMBOLS // modem.periods)
    count = _CODEWORDS if is_linear else max(_CODEWORDS, at_once)
    ones = np.zeros((len(parities), modem.periods))
    for first in range(0, count, at_once):
        labels = modem.labels(codewords(min(at_once, count - first)))
        ones += [(np.bitwise_count(labels & mask) & 1).sum(axis=0) for mask in parities]
    signs = 1 - 2 * ones / count
    return 1 + float(weights[parities] @ (np.trunc(signs) if is_linear else signs).mean(axis=1))
