"""Turbo decoding, by exact MAP in float32 or by max-log in 16-bit integers. The domain says which."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phy.arrays import Integers, Llrs
from phy.codes.iteration import CONFIDENT, Decided
from phy.codes.rounding import rounded
from phy.compiled.scratch import scratch
from phy.compiled.shorts import LARGEST_SHORT, WHOLE_SHARE, Shorts
from phy.trellis.decoder import SATURATION
from phy.trellis.domains import Domain
from phy.trellis.window import specialisation
from phy.turbo.iterating import Numbers, iterating_kernel
from phy.turbo.layout import TurboLayout, Words
from phy.turbo.moving import laying_kernel, unpack_signs
from phy.turbo.passes import WINDOW

_UNIT = 32
"""The integer for an LLR of 1, at which no sum of 8 states can overflow. A trial of faint LLRs gets a larger one."""
_LARGEST_INPUT = 400.0  # No extrinsic LLR can overrule it.
_VALUES_AT_ONCE = 1 << 18


class Turn(NamedTuple):
    info: Llrs
    """A-posteriori."""
    word: Llrs
    """Extrinsic."""
    state: Llrs


@dataclass(frozen=True, eq=False)
class TurboDecoder:
    layout: TurboLayout
    domain: Domain
    scaling: float = 1.0

    def decide(self, llrs: Llrs, most: int) -> Decided:
        """A group of lanes stops when only a few are still open. Those of all groups then go on in new groups."""
        width = self.domain.lanes.kind.count
        decided = Decided(np.empty((len(llrs), self.layout.size), np.uint8), np.zeros(len(llrs), np.int64))
        at_once = width * max(1, _VALUES_AT_ONCE // (self.layout.rows * width))
        trials, extrinsic = np.arange(len(llrs)), None
        while len(trials):
            few, left = width // 4 if len(trials) > width else 0, []
            for first in range(0, len(trials), at_once):
                part = slice(first, first + at_once)
                inputs = (llrs[part], None) if extrinsic is None else (llrs[trials[part]], extrinsic[part])
                left.append(_InLanes(self, *inputs).decide(trials[part], most, few, decided))
            trials, extrinsic = map(np.concatenate, zip(*left, strict=True))
        return decided

    def step(self, llrs: Llrs, state: Llrs | None) -> Turn:
        """One more iteration, on inputs that may have changed."""
        size, steps, lanes = self.layout.size, self.layout.steps, _InLanes(self, llrs, state)
        first, _ = lanes.half(0)
        second, second_parities = lanes.half(1)
        first_again, first_parities = lanes.half(0)
        word = np.empty_like(llrs)
        word[:, : 3 * size : 3] = first[:, :size] + second[:, :size]
        word[:, 1 : 3 * size : 3], word[:, 2 : 3 * size : 3] = first_parities[:, :size], second_parities[:, :size]
        word[:, 3 * size :: 2] = np.hstack([first_again[:, size:steps], second[:, steps:]])
        word[:, 3 * size + 1 :: 2] = np.hstack([first_parities[:, size:], second_parities[:, size:]])
        systematic = llrs[:, : 3 * size : 3].clip(-_LARGEST_INPUT, _LARGEST_INPUT)
        return Turn(systematic + first[:, :size] + second[:, :size] / self.scaling, word, second)


class _InLanes:
    """Some trials, laid out for the kernel in its number format. Only one is valid at a time."""

    def __init__(self, decoder: TurboDecoder, llrs: Llrs, extrinsic: Llrs | None) -> None:
        self._decoder, self._layout, self._trials = decoder, decoder.layout, len(llrs)
        self._is_rounded, self._width = decoder.domain.lanes is Shorts, decoder.domain.lanes.kind.count
        self._kind, self._groups = "i2" if self._is_rounded else "f4", -(-len(llrs) // self._width)
        self._lanes = self._memory("lanes", self._groups, self._layout.rows)
        self._extrinsic = self._lanes[:, 1 : 2 * self._layout.bits : 2]
        lay, (values, self._units) = laying_kernel(self._kind), self._in_its_format(llrs, None)
        if extrinsic is None:
            self._lanes[:, : 2 * self._layout.bits] = 0
        else:
            lay(self._in_its_format(extrinsic, self._units)[0], self._layout.extrinsic_rows, self._lanes)
        lay(values, self._layout.word_rows, self._lanes)

    def decide(self, trials: Integers, most: int, few: int, into: Decided) -> tuple[Integers, Llrs]:
        """It gives the trials that are still open, and their extrinsic LLRs."""
        iterations, no_parities = self._by_lane(into.iterations[trials]), self._memory("parities", 0)
        is_open, signs = self._iterate((0, 1), most, few, iterations, no_parities)
        into.iterations[trials] = iterations.ravel()[: len(trials)]
        unpack_signs(signs, self._width, trials, into.bits)
        left = np.flatnonzero(is_open)
        return trials[left], self._taken(self._extrinsic, left)

    def half(self, half: int) -> tuple[Llrs, Llrs]:
        """One decoder's pass. It gives the scaled extrinsic LLRs of the systematic bits, and of its parity bits."""
        steps, everyone = self._layout.steps, np.arange(self._trials)
        parities = self._memory("parities", self._groups, steps)
        self._iterate((half,), 1, 0, self._by_lane(0 * everyone), parities.reshape(-1, self._width))
        return self._taken(self._extrinsic, everyone), self._decoder.scaling * self._taken(parities, everyone)

    def _iterate(
        self, halves: Sequence[int], most: int, few: int, iterations: Integers, parities: Numbers
    ) -> tuple[Numbers, Words]:
        layout, (unit, whole) = self._layout, (_UNIT, WHOLE_SHARE) if self._is_rounded else (1, 1)
        constants = np.array([[SATURATION * unit], [self._decoder.scaling * whole]]).repeat(self._width, axis=1)
        constants = constants.round().astype(np.uint16).view(np.int16) if self._is_rounded else constants.astype("f4")
        confident = self._by_lane(np.minimum(CONFIDENT * self._units, LARGEST_SHORT).astype(self._kind))
        is_open, states = self._by_lane(np.ones(self._trials, bool)), layout.trellis.states
        signs = np.zeros((self._groups, layout.size), np.uint32)
        working = (
            self._memory("weights", 2 * layout.steps),
            self._memory("edges", (layout.steps // WINDOW + 1) * states),
            self._memory("history", WINDOW * states),
            np.empty(layout.bits, np.uint32),
            self._memory("least"),
        )
        inputs = np.array(halves, np.int64), layout.orders, self._lanes, constants, confident
        iterate = iterating_kernel(
            specialisation(layout.trellis, self._decoder.domain), self._kind, layout.trellis.memory
        )
        iterate(*inputs, most, few, *working, iterations, is_open, signs, parities)
        return is_open, signs

    def _in_its_format(self, llrs: Llrs, units: Llrs | None) -> tuple[Numbers, Llrs]:
        """With each trial's number for an LLR of 1."""
        if self._is_rounded:
            return rounded(llrs, _UNIT, _LARGEST_INPUT * _UNIT, units, least_unit=_UNIT)
        return llrs.clip(-_LARGEST_INPUT, _LARGEST_INPUT), np.ones(len(llrs), np.float32)

    def _taken(self, lanes: Numbers, trials: Integers) -> Llrs:
        return np.ascontiguousarray(lanes[trials // self._width, :, trials % self._width] / self._units[trials, None])

    def _by_lane(self, values: Numbers) -> Numbers:
        padded = np.zeros(self._groups * self._width, values.dtype)
        padded[: len(values)] = values
        return padded.reshape(self._groups, -1)

    def _memory(self, purpose: str, *shape: int) -> Numbers:
        return scratch(f"turbo {purpose}", *shape, self._width, kind=self._kind)
