"""The model of `Superposition` on SIMD lanes, in float32 and straight from the samples. Each lane has one block."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Llrs, Samples
from phy.compiled.kernel import inlined
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop
from phy.detection.superposition import Signal, fades_of_block
from phy.modem.matching import HALF_POWER

Words = NDArray[np.uint64]
"""Each is one complex number."""

GROUPS = 8
"""Vectors of blocks that are gathered at a time."""
WORDS_OF_AN_ANTENNA = 6
"""For each block: two samples, and two fades of each signal."""
MODEL_SIZE = 20
"""Vectors. Each of the four symbols has its matched filter and its energy, and then come the four of AᴴB."""


class ComplexLanes(NamedTuple):
    real: Lanes
    imag: Lanes

    def times(self, other: "ComplexLanes") -> "ComplexLanes":
        return ComplexLanes(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    def scaled(self, factor: Lanes | float) -> "ComplexLanes":
        return ComplexLanes(self.real * factor, self.imag * factor)

    def plus(self, other: "ComplexLanes") -> "ComplexLanes":
        return ComplexLanes(self.real + other.real, self.imag + other.imag)

    def minus(self, other: "ComplexLanes") -> "ComplexLanes":
        return ComplexLanes(self.real - other.real, self.imag - other.imag)

    def conjugate(self) -> "ComplexLanes":
        return ComplexLanes(self.real, -self.imag)

    def power(self) -> Lanes:
        return self.real * self.real + self.imag * self.imag


_Column = tuple[ComplexLanes, ComplexLanes]


def as_words(values: Samples) -> Words:
    """A view would misread any other type, and a kernel's signature could not tell."""
    return values.astype(np.complex64, casting="no", copy=False).view(np.uint64)


def weights_of(*signals: Signal) -> Llrs:
    """Two vectors for each signal: one that is set if it has one antenna, and one for Alamouti's code."""
    weights = [(1, 0) if signal.channel.shape[2] == 1 else (0, HALF_POWER) for signal in signals]
    return np.array(weights, np.float32).repeat(WIDTH)


@inlined
def gather_pairs(values: Words, hold: int, trial: int, first_block: int, lanes: range, word: int, words: Words) -> None:
    """Of consecutive blocks, from (trials, receive antennas, send antennas, fades) to (antennas, words, lanes).

    One is of the first sender and period, and one of the last. An odd last period gets a silent partner.
    """
    _, antennas, senders, fades = values.shape
    for antenna in range(antennas):
        first, last = values[trial, antenna, 0], values[trial, antenna, senders - 1]
        earlier, later = words[antenna, word], words[antenna, word + 1]
        for lane in lanes:
            early, late = fades_of_block(first_block + lane - lanes.start, hold)
            earlier[np.uint64(lane)] = first[np.uint64(early)]
            later[np.uint64(lane)] = last[np.uint64(late)] if late < fades else np.uint64(0)


def emit_model(builder: ir.IRBuilder, antennas: ir.Value, words: Vectors, weights: Vectors, model: Vectors) -> None:
    """From what `gather_pairs` has put into `words`."""
    model.write([Lanes.filled(builder, 0)] * MODEL_SIZE)
    with loop(builder, antennas) as antenna:
        own = words.row(antenna, 2 * GROUPS * WORDS_OF_AN_ANTENNA)
        early, late, *fades = (_parted(*own.row(word, 2 * GROUPS).read(2)) for word in range(WORDS_OF_AN_ANTENNA))
        first, second = (_columns(fades[k], fades[k + 1], weights[k], weights[k + 1]) for k in (0, 2))
        terms: list[Lanes] = []
        for column in (*first, *second):
            terms += [*_inner(column, (early, late.conjugate())), column[0].power() + column[1].power()]
        terms += [part for left in first for right in second for part in _inner(left, right)]
        for place, term in enumerate(terms):
            model[place] += term


def _parted(low: Lanes, high: Lanes) -> ComplexLanes:
    return ComplexLanes(*(low.shuffled(range(part, 2 * WIDTH, 2), high) for part in range(2)))


def _columns(first: ComplexLanes, last: ComplexLanes, alone: Lanes, paired: Lanes) -> tuple[_Column, _Column]:
    """How each symbol enters the two periods."""
    of_first_symbol = first.scaled(alone + paired), last.conjugate().scaled(paired)
    of_second_symbol = last.scaled(paired), last.scaled(alone).minus(first.scaled(paired)).conjugate()
    return of_first_symbol, of_second_symbol


def _inner(left: _Column, right: _Column) -> ComplexLanes:
    return left[0].conjugate().times(right[0]).plus(left[1].conjugate().times(right[1]))
