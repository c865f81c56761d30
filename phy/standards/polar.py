"""Arıkan's polar codes, with Tal and Vardy's list decoder. Its lanes are the paths of several trials."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phy.arrays import Bits, Llrs
from phy.compiled.kernel import inlined, kernel
from phy.ldpc.encoder import Encoder
from phy.ldpc.matrix import Integers

_LEFT, _RIGHT, _JOIN, _FROZEN, _BIT = range(5)
_LANES, _LIMIT = 64, 40.0
_HIGH, _LOW, _ONE = np.float32(np.exp(_LIMIT)), np.float32(np.exp(-_LIMIT)), np.float32(1)


@dataclass(frozen=True, eq=False)
class PolarCode:
    size: int
    info_at: Integers
    check_terms: Integers
    """What each information bit adds to a check, such as a CRC, that is 0 for a good message."""

    def encode(self, bits: Bits, wanted: Integers) -> Bits:
        return self._transform(self.info_at).encode(bits, wanted)

    def decode(self, llrs: Llrs, list_size: int) -> Bits:
        """The likeliest path that passes the check, or else the likeliest. A list of 1 is successive cancellation."""
        words, trials = np.empty(llrs.shape, np.uint8), min(max(_LANES // list_size, 1), len(llrs))
        _decode(np.exp(llrs.clip(-_LIMIT, _LIMIT)), self._program, self._terms_of_the_word, list_size, trials, words)
        return self._transform(np.arange(self.size)).encode(words, self.info_at)  # It is its own inverse.

    def _transform(self, info_at: Integers) -> Encoder:
        return replace(self._butterflies, info_at=info_at)

    @cached_property
    def _butterflies(self) -> Encoder:
        places = np.arange(self.size)
        uppers = [(places[places & span == 0], span) for span in 1 << np.arange(self.size.bit_length() - 1)]
        return Encoder.of_steps(places, [(upper, np.c_[upper, upper + span]) for upper, span in uppers], self.size)

    @cached_property
    def _terms_of_the_word(self) -> Any:
        is_in = self.info_at & np.arange(self.size)[:, None] == self.info_at
        return np.bitwise_xor.reduce(is_in * self.check_terms, axis=1).astype(np.uint32)

    @cached_property
    def _program(self) -> Integers:
        """The walk through the tree: each step's kind, level and first bit."""
        carries = np.isin(np.arange(self.size), self.info_at)

        def steps(level: int, first: int) -> Iterator[tuple[int, int, int]]:
            if not carries[first : first + (1 << level)].any():
                yield _FROZEN, level, first
            elif level == 0:
                yield _BIT, level, first
            else:
                for kind, start in ((_LEFT, first), (_RIGHT, first + (1 << level - 1))):
                    yield kind, level, first
                    yield from steps(level - 1, start)
                yield _JOIN, level, first

        return np.array(list(steps(self.size.bit_length() - 1, 0)), np.int64)


@kernel("void(f4[:, ::1], i8[:, ::1], u4[::1], i8, i8, u1[:, ::1])")
def _decode(ratios: Llrs, program: Integers, terms: Any, paths: int, trials: int, words: Bits) -> None:
    """Values are likelihood ratios, and a level's stand from row 2^level on. Paths are never copied: each subtree says
    from which path each of its survivors came, and its parent reads through that.
    """
    size, lanes, top = ratios.shape[1], paths * trials, program[0, 1]
    values, bits = np.ones((2 * size, lanes), np.float32), np.zeros((size, lanes), np.uint8)
    origins, of_left = np.zeros((top + 1, lanes), np.uint32), np.zeros((top + 1, lanes), np.uint32)
    odds, rivals, sums = np.empty(lanes), np.empty(paths), np.empty(lanes, np.uint32)
    first_values, second_values, moved = (
        np.empty(lanes, np.float32),
        np.empty(lanes, np.float32),
        np.empty(lanes, np.uint8),
    )
    for start in range(0, len(ratios), trials):
        count = min(trials, len(ratios) - start)
        for lane in range(lanes):
            own, odds[lane] = ratios[start + min(lane // paths, count - 1)], lane % paths == 0
            for place in range(size):
                values[size + place, lane] = own[place]
        for step in range(len(program)):
            kind, level, first = program[step, 0], program[step, 1], program[step, 2]
            span = 1 << level
            half, origin = span // 2, origins[level]
            if kind == _LEFT:
                a, b, out = values[span:].ravel(), values[span + half :].ravel(), values[half:].ravel()
                for place in range(half * lanes):
                    out[place] = (_ONE + a[place] * b[place]) / (a[place] + b[place])
            elif kind == _RIGHT:
                left = of_left[level]
                for lane in range(lanes):
                    left[lane] = origins[level - 1, lane]
                for row in range(half):
                    a = _read(values[span + row], left, first_values, paths)
                    b = _read(values[span + half + row], left, second_values, paths)
                    out, flips = values[half + row], bits[first + row]
                    for lane in range(lanes):
                        out[lane] = min(max(b[lane] * (_ONE / a[lane] if flips[lane] else a[lane]), _LOW), _HIGH)
            elif kind == _JOIN:
                right = origins[level - 1]
                for row in range(first, first + half):
                    upper, lower, flips = _read(bits[row], right, moved, paths), bits[row + half], bits[row]
                    for lane in range(lanes):
                        flips[lane] = upper[lane] ^ lower[lane]
                for lane in range(lanes * (paths > 1)):
                    origin[lane] = of_left[level, right[lane]]
            else:
                for lane in range(lanes):
                    origin[lane] = lane
                if kind == _BIT:
                    _branch(values[1], odds, bits[first], origin, rivals, paths)
                    continue
                bits[first : first + span] = 0
                for row in range(span, span + span * (paths > 1)):
                    a = values[row]
                    for lane in range(lanes):
                        odds[lane] *= a[lane] / (_ONE + a[lane])
        sums[:] = 0
        for row in range(size):
            flips, term = bits[row], terms[row]
            for lane in range(lanes):
                sums[lane] ^= np.uint32(term * flips[lane])
        for trial in range(count):
            best = trial * paths
            for lane in range(best, best + paths):
                if (sums[lane] == 0, odds[lane]) > (sums[best] == 0, odds[best]):
                    best = lane
            for row in range(size):
                words[start + trial, row] = bits[row, best]


@inlined
def _read(row: Any, origin: Any, into: Any, paths: int) -> Any:
    if paths == 1:
        return row
    for lane in range(len(row)):
        into[lane] = row[origin[lane]]
    return into


@inlined
def _branch(ratios: Llrs, odds: Any, bits: Bits, origin: Any, rivals: Any, paths: int) -> None:
    """Each path takes its likelier bit. The best of the other choices then replace the worst paths."""
    for lane in range(len(bits)):
        bits[lane] = ratios[lane] < 1
    for first in range(0, len(bits) * (paths > 1), paths):
        scale = 0.0
        for lane in range(first, first + paths):
            scale = max(scale, odds[lane])
        if scale == 0:
            odds[first] = scale = 1.0
        for path in range(paths):
            ratio = np.float64(ratios[first + path])
            share = odds[first + path] / (scale * (1 + ratio))
            odds[first + path], rivals[path] = share * max(ratio, 1.0), share * min(ratio, 1.0)
        while True:
            best, worst = 0, first
            for path in range(paths):
                best = path if rivals[path] > rivals[best] else best
                worst = first + path if odds[first + path] < odds[worst] else worst
            if rivals[best] <= odds[worst]:
                break
            odds[worst], origin[worst], bits[worst] = rivals[best], first + best, ratios[first + best] >= 1
            rivals[best] = 0
