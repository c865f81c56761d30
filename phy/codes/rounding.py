"""From LLRs to 16-bit integers. Min-sum and max-log are the same at any scale, so each trial gets one of its own."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop

_STRONG = 32.0


class Rounded(NamedTuple):
    values: NDArray[np.int16]
    units: Llrs
    """For each trial, the integer for an LLR of 1."""


@quick_intrinsic
def _add_sizes(builder: ir.IRBuilder, _: str, count: ir.Value, llrs: Vectors, sums: Vectors) -> None:
    """To the sum of the sizes that count, and to their number."""
    own = Vectors.on_stack(builder, 2)
    own.write(sums.read(2))
    with loop(builder, count) as at:
        size = abs(llrs[at]).if_below(np.inf, abs(llrs[at]).at_most(_STRONG), 0)
        own.write([own[0] + size, own[1] + Lanes.filled(builder, 0).if_below(size, 1, 0)])
    sums.write(own.read(2))


def rounded(llrs: Llrs, typical: float, largest: float, units: Llrs | None = None, least_unit: float = 0) -> Rounded:
    """Unless the `units` are given, they make a mean input `typical`. Unknown and certain bits do not count in that."""
    result = Rounded(np.empty(llrs.shape, np.int16), np.empty(len(llrs), np.float32) if units is None else units)
    _round(llrs, units is None, typical, least_unit, largest, np.empty((3, WIDTH), np.float32), *result)
    return result


@kernel("void(f4[:, ::1], b1, f8, f8, f4, f4[:, ::1], i2[:, ::1], f4[::1])", allocates=False)
def _round(
    llrs: Llrs, finds_units: bool, typical: float, least_unit: float, largest: float,
    sums: Llrs, values: NDArray[np.int16], units: Llrs,
) -> None:  # fmt: skip
    for trial in range(len(llrs)):
        own, out = llrs[trial], values[trial]
        if finds_units:
            units[trial] = max(typical / _mean_size(own, sums), least_unit)
        unit = units[trial]
        for place in range(len(own)):
            out[place] = np.int32(np.rint(min(max(own[place] * unit, -largest), largest)))


@inlined
def _mean_size(llrs: Llrs, sums: Llrs) -> float:
    vectors = len(llrs) // WIDTH
    for lane in range(WIDTH):
        sums[0, lane] = sums[1, lane] = sums[2, lane] = 0
    for lane in range(len(llrs) - vectors * WIDTH):
        sums[2, lane] = llrs[vectors * WIDTH + lane]
    _add_sizes("", (vectors, llrs, sums))
    _add_sizes("", (1, sums[2], sums))
    total, count = 0.0, 0.0
    for lane in range(WIDTH):
        total, count = total + sums[0, lane], count + sums[1, lane]
    return max(total / count if count else _STRONG, 1e-20)
