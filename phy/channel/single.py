"""The first value that `complex_gaussian` takes from a stream, without making that stream.

Making one of numpy's generators takes far longer than one value. So this follows its seeding, after O'Neill's
`seed_seq_fe`, and Doty-Humphrey's SFC64. Whoever relies on it first checks it against numpy.
"""

import math
import struct
from typing import Any

import numpy as np

from phy.channel.noise import gaussian_pairs
from phy.channel.sfc64 import draw_words
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH
from phy.randomness import Words, digest, with_part, word_of

_POOL, _DISCARDED, _LOW_HALF = 4, 12, 0xFFFFFFFF


def first_gaussian(seed: int, *name: str | int) -> complex:
    """Of `stream(seed, *name)`."""
    return _of_entropy(*struct.unpack("<4q", digest(seed, *name)))


@inlined
def _first_of(words: Words) -> complex:
    values = words.view(np.float32)
    gaussian_pairs("", (1, words, np.full(WIDTH, math.sqrt(0.5), np.float32)))
    return complex(values[0], values[1])


@kernel("c8(i8, i8, i8)")
def row_gaussian(key: int, part: int, row: int) -> complex:
    """Of one row of `RowStreams` that have this `shared_key`, and one further part in their name."""
    own = with_part(with_part(np.uint64(key), np.uint64(part)), np.uint64(row))
    words = np.empty(WIDTH, np.uint64)
    for number in range(WIDTH):
        words[number] = word_of(own, number)
    return _first_of(words)


@inlined
def _folded(value: Any) -> Any:
    value &= _LOW_HALF
    return value ^ value >> 16


@inlined
def _hashed(value: Any, constant: Any, factor: int) -> tuple[Any, Any]:
    """With the constant for the next one. All of these have 32 bits."""
    following = constant * factor & _LOW_HALF
    return _folded((value ^ constant) * following), following


@inlined
def _pooled(entropy: Any) -> Any:
    pool, constant = np.empty(_POOL, np.int64), 0x43B0D7E5
    for place in range(_POOL):
        pool[place], constant = _hashed(entropy[place], constant, 0x931E8875)
    for origin in range(len(entropy) if entropy[-1] else len(entropy) - 1):  # numpy drops a leading 0.
        for place in range(_POOL):
            if place != origin:
                value, constant = _hashed(pool[origin] if origin < _POOL else entropy[origin], constant, 0x931E8875)
                pool[place] = _folded(0xCA01F9DD * pool[place] - 0x4973F715 * value)
    return pool


@kernel("c8(i8, i8, i8, i8)")
def _of_entropy(first: int, second: int, third: int, fourth: int) -> complex:
    pool = _pooled(np.array([first, second, third, fourth]).view(np.uint32).astype(np.int64))
    halves, constant = np.empty(8, np.uint32), 0x8B51F9DD
    for place in range(6):
        halves[place], constant = _hashed(pool[place % _POOL], constant, 0x58F38DED)
    state, words = halves.view(np.uint64), np.empty(_DISCARDED + WIDTH, np.uint64)
    state[3] = 1
    draw_words("", (state, words, len(words)))
    return _first_of(words[_DISCARDED:])
