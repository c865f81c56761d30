"""The vector code of the decoder. Its lanes are the paths of several trials.

Values are likelihood ratios, (vectors, rows, lanes), and a level's stand from row 2^level on. A row of bits is a word,
with a bit for each lane. Paths are never copied: each subtree says from which lane each of its survivors came, and its
parent reads through that. A `reach` is the number of neighbouring lanes within which paths can move.
"""

import math
from collections.abc import Sequence

from llvmlite import ir
from numba.core import cgutils

from phy.compiled.elementary import exp, log_ratio
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.lanes import INTEGERS, WIDTH, Lanes, Vectors, as_index, integers, loop
from phy.compiled.processor import has
from phy.polar.tree import LARGEST_LEAF

LANES = 32
VECTORS = LANES // WIDTH
PIECE = 8
"""AVX2 moves values freely among so many lanes."""
LIMIT = 40.0
"""Of every LLR."""

_WORD = ir.IntType(32)
_VALUES, _PLACES = ir.VectorType(ir.FloatType(), PIECE), ir.VectorType(_WORD, PIECE)
_HIGH = math.exp(LIMIT)


def _planes(values: Vectors, rows: ir.Value, first: ir.Value) -> list[Vectors]:
    return [values.row(rows, vector).row(first) for vector in range(VECTORS)]


def _origins(builder: ir.IRBuilder, pointer: ir.Value) -> list[ir.Value]:
    return [each.bits() for each in Vectors.at_address(builder, pointer).read(VECTORS)]


def _own_lanes(vector: int) -> ir.Value:
    return INTEGERS(list(range(vector * WIDTH, (vector + 1) * WIDTH)))


def _everywhere(builder: ir.IRBuilder, word: ir.Value) -> Lanes:
    return Lanes.splat(builder, builder.bitcast(word, ir.FloatType()))


def _spread(builder: ir.IRBuilder, word: ir.Value, lanes: ir.Value) -> Lanes:
    """Each sign is the word's bit of the given lane."""
    everywhere = _everywhere(builder, word)
    return everywhere.from_bits(builder.shl(everywhere.bits(), builder.sub(integers(LANES - 1), lanes)))


def _word(builder: ir.IRBuilder, halves: Sequence[ir.Value]) -> ir.Value:
    word = _WORD(0)
    for vector, half in enumerate(halves):
        word = builder.or_(word, builder.shl(half, _WORD(vector * WIDTH)))
    return word


def _permuted(builder: ir.IRBuilder, values: ir.Value, places: ir.Value) -> ir.Value:
    """Of one piece. Only the lowest bits of the places count."""
    if has("avx2"):
        prototype = ir.FunctionType(_VALUES, [_VALUES, _PLACES])
        permute = cgutils.get_or_insert_function(builder.module, prototype, "llvm.x86.avx2.permps")
        return builder.call(permute, [values, places])
    within, taken = builder.and_(places, _PLACES([PIECE - 1] * PIECE)), _VALUES(None)
    for lane in map(_WORD, range(PIECE)):
        taken = builder.insert_element(
            taken, builder.extract_element(values, builder.extract_element(within, lane)), lane
        )
    return taken


def _moved(row: Sequence[Lanes], origins: Sequence[ir.Value], reach: int) -> list[Lanes]:
    builder = row[0].builder

    def piece(vectors: Sequence[ir.Value], first: int) -> ir.Value:
        whole, start = vectors[first // WIDTH], first % WIDTH
        return builder.shuffle_vector(whole, whole, _PLACES(list(range(start, start + PIECE))))

    pieces = []
    for first in range(0, LANES, PIECE):
        wanted, result = piece(origins, first), _VALUES(None)
        for start in range(first - first % reach, first - first % reach + reach, PIECE):
            taken = _permuted(builder, piece([each.value for each in row], start), wanted)
            is_later = builder.icmp_signed(">=", wanted, _PLACES([start] * PIECE))
            result = builder.select(is_later, taken, result) if start % reach else taken
        pieces.append(result)
    both = INTEGERS(list(range(WIDTH)))
    return [Lanes(builder, builder.shuffle_vector(*pieces[n : n + 2], both)) for n in range(0, len(pieces), 2)]


def _in_order(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """Sizes sort as their bits do. On floats, LLVM would choose a masked store, which is slow."""
    builder, a, b = first.builder, first.bits(), second.bits()
    smaller, larger = (builder.select(builder.icmp_signed(order, a, b), a, b) for order in "<>")
    return first.from_bits(smaller), first.from_bits(larger)


@quick_intrinsic
def to_ratios(builder: ir.IRBuilder, _: str, vectors: ir.Value, llrs: Vectors, ratios: Vectors) -> None:
    with loop(builder, vectors) as at:
        ratios[at] = exp(llrs[at].clipped(LIMIT))


@quick_intrinsic
def go_left(builder: ir.IRBuilder, _: str, values: Vectors, rows: ir.Value, half: ir.Value) -> None:
    with loop(builder, half) as row:
        for plane in _planes(values, rows, row):
            a, b = plane.row(half, 2)[0], plane.row(half, 3)[0]
            plane[half] = (a * b + 1) / (a + b)


@quick_intrinsic
def go_right(
    builder: ir.IRBuilder, reach: str, values: Vectors, rows: ir.Value, half: ir.Value, bits: ir.Value, origin: ir.Value
) -> None:
    """`bits` and `origin` are those of the left child."""
    origins = _origins(builder, origin)
    with loop(builder, half) as row:
        planes, word = _planes(values, rows, row), builder.load(builder.gep(bits, [row]))
        firsts, seconds = (_moved([plane.row(half, n)[0] for plane in planes], origins, int(reach)) for n in (2, 3))
        for vector, (plane, a, b) in enumerate(zip(planes, firsts, seconds, strict=True)):
            flips = _spread(builder, word, _own_lanes(vector))
            plane[half] = flips.if_signed(b / a, b * a).at_most(_HIGH).at_least(1 / _HIGH)


@quick_intrinsic
def move_bits(builder: ir.IRBuilder, _: str, bits: ir.Value, count: ir.Value, origin: ir.Value) -> None:
    origins = _origins(builder, origin)
    with loop(builder, count) as row:
        address = builder.gep(bits, [row])
        spread = [_spread(builder, builder.load(address), lanes).bits() for lanes in origins]
        signs = [builder.bitcast(builder.icmp_signed("<", each, integers(0)), ir.IntType(WIDTH)) for each in spread]
        builder.store(_word(builder, [builder.zext(each, _WORD) for each in signs]), address)


@quick_intrinsic
def weigh_leaf(
    builder: ir.IRBuilder,
    _: str,
    values: Vectors,
    rows: ir.Value,
    span: ir.Value,
    depth: ir.Value,
    bits: ir.Value,
    costs: Vectors,
    sums: Vectors,
    weakest: Vectors,
) -> None:
    """Each path takes its likeliest bits, and adds −ln of their probability to its cost.

    `sums` gets the sizes of the negative LLRs, and then those of the positive ones. `weakest` gets the `depth`
    smallest sizes in order, each with its row in its lowest bits.
    """
    zero, totals = Lanes.filled(builder, 0), Vectors.on_stack(builder, 3 * VECTORS)
    totals.write([zero, zero, zero + 1] * VECTORS)
    with loop(builder, builder.mul(depth, as_index(VECTORS))) as place:
        weakest[place] = zero.like(2 * LIMIT)
    with loop(builder, span) as row:
        keys, signs = Vectors.on_stack(builder, VECTORS), []
        number = _everywhere(builder, builder.trunc(row, _WORD)).bits()
        for vector, plane in enumerate(_planes(values, rows, span)):
            ratio, own = plane[row], totals.row(vector, 3)
            llr = log_ratio(ratio, ratio.like(1))
            own[0] -= llr.at_most(0)
            own[1] += llr.at_least(0)
            own[2] *= ratio.at_most(1) / ratio.at_least(1) + 1
            size = builder.and_(abs(llr).bits(), integers(-LARGEST_LEAF))
            keys[vector] = llr.from_bits(builder.or_(size, number))
            signs.append(llr.signs())
        builder.store(_word(builder, signs), builder.gep(bits, [row]))
        with loop(builder, depth) as rank:
            kept = weakest.row(rank, VECTORS)
            for vector in range(VECTORS):
                kept[vector], keys[vector] = _in_order(kept[vector], keys[vector])
    for vector in range(VECTORS):
        sums[vector], sums[VECTORS + vector], product = totals.row(vector, 3).read(3)
        costs[vector] += log_ratio(product, product.like(1))


@quick_intrinsic
def check_sums(builder: ir.IRBuilder, _: str, bits: ir.Value, terms: ir.Value, count: ir.Value, out: ir.Value) -> None:
    """For each lane, the XOR of the terms of its ones."""
    sums = Vectors.on_stack(builder, VECTORS)
    sums.write([Lanes.filled(builder, 0)] * VECTORS)
    with loop(builder, count) as row:
        word, term = (builder.load(builder.gep(each, [row])) for each in (bits, terms))
        for vector in range(VECTORS):
            own = _spread(builder, word, _own_lanes(vector)).if_signed(_everywhere(builder, term), 0)
            sums[vector] = own.from_bits(builder.xor(sums[vector].bits(), own.bits()))
    Vectors.at_address(builder, out).write(sums.read(VECTORS))


@quick_intrinsic
def update_doubts(builder: ir.IRBuilder, _: str, surprises: Vectors, margins: Vectors, doubts: Vectors) -> None:
    """The odds that a lone path has taken a wrong turn, after one more leaf.

    A decision adds the odds of its best rival, which costs `margins` more. Frozen bits then bear on earlier turns.
    Behind a wrong one, a leaf's are taken to be either unharmed or coin tosses, with even chances. `surprises` is the
    logarithm of how much better coin tosses would explain them.
    """
    for vector in range(VECTORS):
        evidence = (exp(surprises[vector].clipped(LIMIT)) + 1) * 0.5
        doubts[vector] = (doubts[vector] * evidence).at_most(_HIGH) + exp(-margins[vector].at_most(LIMIT))
