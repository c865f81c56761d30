"""Random streams that depend on a seed and a name, never on the order in which they are asked for."""

import hashlib
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from phy.arrays import Bits, Reals
from phy.compiled.kernel import inlined, kernel

Words = NDArray[np.uint64]


def stream(seed: int, *name: str | int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest(seed, *name), "little")))


class RowStreams:
    """A stream for each row of an array, so that a trial draws the same values whichever others it is served with.

    Parts of the name may be arrays with an integer for each row. The streams are Steele, Lea and Flood's SplitMix64.

    >>> both, second = (RowStreams(0, "fading", np.array(rows)).random((len(rows), 3)) for rows in ([4, 7], [7]))
    >>> bool((both[1] == second[0]).all()), bool((both[0] == second[0]).any())
    (True, False)
    """

    def __init__(self, seed: int, *name: str | int | NDArray[np.int64]) -> None:
        shared = [part for part in name if not isinstance(part, np.ndarray)]
        own = np.stack([part for part in name if isinstance(part, np.ndarray)], axis=1).astype(np.int64).view(np.uint64)
        self._keys, self._drawn = _keys(shared_key(seed, *shared), own), 0

    def words(self, count: int) -> Words:
        """(rows, count)"""
        words, self._drawn = _words(self._keys, self._drawn, count), self._drawn + count
        return words

    def random(self, shape: tuple[int, ...], dtype: Any = float) -> Any:
        return (((self.words(math.prod(shape[1:])) >> 12) + 0.5) * 2.0**-52).reshape(shape).astype(dtype)

    def gamma(self, order: float, scale: float, shape: tuple[int, ...]) -> Reals:
        return scale * gammaincinv(order, self.random(shape))

    def normal(self, mean: float, deviation: float, rows: int) -> Reals:
        return mean + deviation * ndtri(self.random((rows,)))


Randomness: TypeAlias = np.random.Generator | RowStreams


def random_bits(generator: Randomness, trials: int, count: int) -> Bits:
    if isinstance(generator, RowStreams):
        packed = generator.words(-(-count // 64)).view(np.uint8)
    else:
        packed = generator.integers(0, 256, (trials, -(-count // 8)), np.uint8)
    return np.unpackbits(packed, axis=1, count=count)


def shared_key(seed: int, *name: str | int) -> int:
    """What the rows of `RowStreams` have in common. It is signed, because numba takes Python's integers for that."""
    return int.from_bytes(digest(seed, *name)[:8], "little", signed=True)


def digest(*name: object) -> bytes:
    return hashlib.sha256("/".join(map(str, name)).encode()).digest()


@inlined
def _mixed(word: Any) -> Any:
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inlined
def with_part(key: np.uint64, part: np.uint64) -> np.uint64:
    """A row's key, with one more of its own parts of the name."""
    return _mixed(key + _mixed(part + np.uint64(0x9E3779B97F4A7C15)))


@inlined
def word_of(key: np.uint64, number: int) -> np.uint64:
    return _mixed(key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15))


@kernel("u8[::1](i8, u8[:, ::1])")
def _keys(shared: int, own: Words) -> Words:
    keys = np.full(len(own), np.uint64(shared))
    for row in range(len(own)):
        for part in own[row]:
            keys[row] = with_part(keys[row], part)
    return keys


@kernel("u8[:, ::1](u8[::1], i8, i8)")
def _words(keys: Words, first: int, count: int) -> Words:
    words = np.empty((len(keys), count), np.uint64)
    for row in range(len(keys)):
        for n in range(count):
            words[row, n] = word_of(keys[row], first + n)
    return words
