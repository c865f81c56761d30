"""Between the rows of trials and the lanes of their groups, (groups, rows, lanes)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from phy.arrays import Bits, Integers
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import Vectors, as_index, loop
from phy.compiled.transposition import transposed
from phy.turbo.iterating import Numbers
from phy.turbo.layout import Words


@cache
def laying_kernel(kind: str) -> Callable[[Numbers, Words, Numbers], None]:
    @kernel(f"void({kind}[:, ::1], u4[::1], {kind}[:, :, ::1])", variant=f"_{kind}", allocates=False)
    def lay(values: Numbers, rows: Words, lanes: Numbers) -> None:
        """There must be a vector's worth of `rows`. Lanes that are left over repeat the last trial."""
        width = lanes.shape[2]
        for group in range(len(lanes)):
            own = values[group * width :]
            _lay_group("", (own, len(own) - 1, len(rows), rows, lanes[group]))

    return lay


@quick_intrinsic
def _lay_group(
    builder: ir.IRBuilder, _: str, values: Vectors, last: ir.Value, count: ir.Value, rows: ir.Value, lanes: Vectors
) -> None:
    kind, width = values.lanes.kind, values.lanes.kind.count
    numbers = builder.bitcast(values.pointer, kind.element.as_pointer())

    def at_most(first: ir.Value, second: ir.Value) -> ir.Value:
        return builder.select(builder.icmp_signed("<", first, second), first, second)

    starts = [builder.gep(numbers, [builder.mul(at_most(as_index(lane), last), count)]) for lane in range(width)]
    with loop(builder, builder.udiv(builder.add(count, as_index(width - 1)), as_index(width))) as square:
        first = at_most(builder.mul(square, as_index(width)), builder.sub(count, as_index(width)))
        runs = [Vectors.at_address(builder, builder.gep(start, [first]), values.lanes)[0] for start in starts]
        for place, vector in enumerate(transposed(runs)):
            row = builder.load(builder.gep(rows, [builder.add(first, as_index(place))]))
            lanes[builder.zext(row, cgutils.intp_t)] = vector


@kernel("void(u4[:, ::1], i8, i8[::1], u1[:, ::1])", allocates=False)
def unpack_signs(decided: Words, width: int, trials: Integers, bits: Bits) -> None:
    for number in range(len(trials)):
        own, out, lane = decided[number // width], bits[trials[number]], np.uint32(number % width)
        for place in range(len(out)):
            out[place] = np.uint32(own[place] >> lane) & np.uint32(1)
