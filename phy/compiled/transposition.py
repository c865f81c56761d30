"""Between runs of values in memory, one for each lane, and vectors that hold one value of each run."""

from collections.abc import Sequence

from llvmlite import ir

from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.lanes import WIDTH, Lanes, Vectors, as_index, loop

RUN = 16
"""The values that each lane moves in one call."""

_SIDE = 4  # Every processor shuffles cheaply within four values, so squares of that side are transposed.
_PIECE = ir.VectorType(ir.FloatType(), _SIDE)


def transposed(rows: Sequence[Lanes]) -> Sequence[Lanes]:
    """A square of vectors in any number format."""
    builder, width = rows[0].builder, len(rows)
    for _ in range(width.bit_length() - 1):
        rows = [
            type(upper)(builder, _shuffled(builder, upper.value, lower.value, _interleaving(first, width)))
            for upper, lower in zip(rows[: width // 2], rows[width // 2 :], strict=True)
            for first in (0, width // 2)
        ]
    return rows


def _interleaving(first: int, width: int) -> list[int]:
    return [first + lane // 2 + lane % 2 * width for lane in range(width)]


def _emit_to_lanes(builder: ir.IRBuilder, _: str, values: Vectors, starts: ir.Value, lanes: Vectors) -> None:
    runs = _runs(values, starts)
    with loop(builder, RUN // _SIDE) as square:
        pieces = [builder.load(builder.gep(run, [square]), align=4) for run in runs]
        rows = _transposed(builder, [_joined(builder, pieces[row::_SIDE]) for row in range(_SIDE)])
        lanes.row(square, _SIDE).write([Lanes(builder, row) for row in rows])


def _emit_from_lanes(builder: ir.IRBuilder, _: str, values: Vectors, starts: ir.Value, lanes: Vectors) -> None:
    runs = _runs(values, starts)
    with loop(builder, RUN // _SIDE) as square:
        rows = _transposed(builder, [row.value for row in lanes.row(square, _SIDE).read(_SIDE)])
        for lane, run in enumerate(runs):
            first, row = lane - lane % _SIDE, rows[lane % _SIDE]
            piece = _shuffled(builder, row, row, range(first, first + _SIDE))
            builder.store(piece, builder.gep(run, [square]), align=4)


def _runs(values: Vectors, starts: ir.Value) -> list[ir.Value]:
    builder = values.builder
    first = builder.bitcast(values.pointer, ir.FloatType().as_pointer())
    offsets = (
        builder.zext(builder.load(builder.gep(starts, [as_index(lane)])), as_index(0).type) for lane in range(WIDTH)
    )
    return [builder.bitcast(builder.gep(first, [offset]), _PIECE.as_pointer()) for offset in offsets]


def _joined(builder: ir.IRBuilder, pieces: Sequence[ir.Value]) -> ir.Value:
    if len(pieces) == 1:
        return pieces[0]
    half = len(pieces) // 2
    return _shuffled(
        builder, _joined(builder, pieces[:half]), _joined(builder, pieces[half:]), range(len(pieces) * _SIDE)
    )


def _transposed(builder: ir.IRBuilder, rows: Sequence[ir.Value]) -> Sequence[ir.Value]:
    """Each square of the four rows, by interleaving them twice."""

    def interleaved(upper: ir.Value, lower: ir.Value, first: int) -> ir.Value:
        columns = [square + first + column for square in range(0, WIDTH, _SIDE) for column in (0, 1)]
        return _shuffled(builder, upper, lower, [column + row for column in columns for row in (0, WIDTH)])

    for _ in range(2):
        rows = [interleaved(rows[row], rows[row + 2], first) for row in (0, 1) for first in (0, 2)]
    return rows


def _shuffled(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order)))


runs_to_lanes = quick_intrinsic(_emit_to_lanes)
"""lanes[k, lane] = values[starts[lane] + k], for k < RUN."""
runs_from_lanes = quick_intrinsic(_emit_from_lanes)
"""The reverse."""
