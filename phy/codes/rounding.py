"""From LLRs to 16-bit integers. Min-sum and max-log are the same at any scale, so each trial gets one of its own."""

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop

_STRONG = 32.0


@quick_intrinsic
def _add_sizes(builder: ir.IRBuilder, _: str, count: ir.Value, llrs: Vectors, sums: Vectors) -> None:
    """To the sum of the sizes that count, and to their number."""
    own = Vectors.on_stack(builder, 2)
    own.write(sums.read(2))
    with loop(builder, count) as at:
        size = abs(llrs[at]).if_below(np.inf, abs(llrs[at]).at_most(_STRONG), 0)
        own.write([own[0] + size, own[1] + Lanes.filled(builder, 0).if_below(size, 1, 0)])
    sums.write(own.read(2))


@kernel("f4[::1](f4[:, ::1], f8)")
def units_for(llrs: Llrs, typical: float) -> Llrs:
    """The integer for an LLR of 1 that makes a mean input `typical`. Unknown and certain bits do not count."""
    units, sums = np.empty(len(llrs), np.float32), np.empty((3, WIDTH), np.float32)
    vectors, left = divmod(llrs.shape[1], WIDTH)
    for trial in range(len(llrs)):
        for lane in range(WIDTH):
            sums[0, lane] = sums[1, lane] = 0
            sums[2, lane] = llrs[trial, vectors * WIDTH + lane] if lane < left else 0
        _add_sizes("", (vectors, llrs[trial], sums))
        _add_sizes("", (1, sums[2], sums))
        total, count = 0.0, 0.0
        for lane in range(WIDTH):
            total, count = total + sums[0, lane], count + sums[1, lane]
        units[trial] = typical / max(total / count if count else _STRONG, 1e-20)
    return units


@kernel("i2[:, ::1](f4[:, ::1], f4[::1], f4)")
def rounded(llrs: Llrs, units: Llrs, largest: float) -> NDArray[np.int16]:
    values = np.empty(llrs.shape, np.int16)
    for trial in range(len(llrs)):
        own, out, unit = llrs[trial], values[trial], units[trial]
        for place in range(len(own)):
            out[place] = np.int32(np.rint(min(max(own[place] * unit, -largest), largest)))
    return values
