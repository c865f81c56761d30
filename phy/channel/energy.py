"""The energy of waveforms."""

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from phy.arrays import Reals, Samples
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, Vectors, loop

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_AT_ONCE = 4


def energies(waveform: Samples) -> Reals:
    """Σ|x|² of each trial."""
    return _sums_of_squares(np.require(waveform, np.complex64, ["C", "W"]).reshape(len(waveform), -1).view(np.float32))


@lanes_intrinsic
def _add_squares(builder: ir.IRBuilder, _: str, rounds: ir.Value, values: Vectors, sums: ir.Value) -> None:
    """Only a few squares are added in float32, so the error does not grow with the length."""
    address = builder.bitcast(sums, _DOUBLES.as_pointer())
    total = cgutils.alloca_once_value(builder, _DOUBLES(None))
    with loop(builder, rounds) as count:
        a, b, c, d = values.row(count, _AT_ONCE).read(_AT_ONCE)
        squares = (a * a + b * b) + (c * c + d * d)
        builder.store(builder.fadd(builder.load(total), builder.fpext(squares.value, _DOUBLES)), total)
    builder.store(builder.load(total), address, align=8)


@kernel("f8[::1](f4[:, ::1])")
def _sums_of_squares(values: NDArray[np.float32]) -> Reals:
    totals, by_lane = np.empty(len(values)), np.empty(WIDTH)
    rounds = values.shape[1] // (_AT_ONCE * WIDTH)
    for trial in range(len(values)):
        own, total = values[trial], 0.0
        _add_squares("", (rounds, own, by_lane))
        for lane in range(WIDTH):
            total += by_lane[lane]
        for place in range(rounds * _AT_ONCE * WIDTH, len(own)):
            total += own[place] * own[place]
        totals[trial] = total
    return totals
