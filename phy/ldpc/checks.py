"""The vector code that updates the checks, for sum-product and for min-sum.

A column of blocks is a ring of lifting × slots values, in which each slot holds one trial. A cyclic shift is then only
an offset, for a long code with one slot as for a short one with many. The ring's first vector is repeated behind it, so
that a vector may run past its end.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.lanes import FLOATS, INTEGERS, WIDTH, Lanes, Vectors, as_index, forget_loads, integers, loop

SHORT_WIDTH = 2 * WIDTH
POSTERIOR_LIMIT = 70.0
"""Of sum-product, as an LLR. With one more message it is within float32's range as a likelihood ratio."""
_SURE = 1 - 2**-23  # The largest tanh, which holds a message to an LLR of 16.6.
_SHORTS = ir.VectorType(ir.IntType(16), SHORT_WIDTH)


class _Memory:
    """An array from which vectors are taken at any element."""

    def __init__(self, builder: ir.IRBuilder, pointer: Any, kind: ir.VectorType) -> None:
        pointer = pointer.pointer if isinstance(pointer, Vectors) else pointer
        self.builder, self.kind, self.pointer = builder, kind, builder.bitcast(pointer, kind.element.as_pointer())

    def at(self, element: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.builder.gep(self.pointer, [as_index(element)]), self.kind.as_pointer())

    def row(self, vector: ir.Value, count: int = 1) -> list[ir.Value]:
        first = self.at(self.builder.mul(as_index(vector), as_index(count * self.kind.count)))
        return [self.builder.gep(first, [as_index(place)]) for place in range(count)]


class _Pass:
    """One walk over the checks, a vector of them at a time."""

    def __init__(self, builder: ir.IRBuilder, rule: str, vectors: ir.Value, degrees: Any, offsets: Any) -> None:
        self.builder, self.vectors, self._degrees, self._offsets = builder, vectors, degrees, offsets
        self.kind, self.masks = (FLOATS, INTEGERS) if rule == "products" else (_SHORTS, _SHORTS)
        self._first = cgutils.alloca_once_value(builder, as_index(0))

    def memory(self, pointer: Any) -> _Memory:
        return _Memory(self.builder, pointer, self.kind)

    def load(self, address: ir.Value) -> ir.Value:
        return self.builder.load(address, align=2)

    def store(self, value: Any, address: ir.Value) -> None:
        self.builder.store(value.value if isinstance(value, Lanes) else value, address, align=2)

    def index(self, table: ir.Value, place: ir.Value) -> ir.Value:
        return self.builder.zext(self.builder.load(self.builder.gep(table, [place])), cgutils.intp_t)

    def variable(self, value: Any) -> ir.Value:
        return cgutils.alloca_once_value(self.builder, value.value if isinstance(value, Lanes) else value)

    def splat(self, number: ir.Value, kind: ir.VectorType) -> ir.Value:
        first = self.builder.insert_element(kind(None), self.builder.trunc(number, kind.element), as_index(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))

    @contextmanager
    def layer(self, row: ir.Value) -> Iterator[ir.Value]:
        self.degree = self.index(self._degrees, row)
        with loop(self.builder, self.vectors) as vector:
            self.first = self.builder.load(self._first)
            yield vector
            self.builder.store(self.builder.add(self.first, self.degree), self._first)

    @contextmanager
    def edges(self, *, backwards: bool = False) -> Iterator[tuple[ir.Value, ir.Value, ir.Value]]:
        """Each one's place in its check, the place of its message, and the element at which its bits start."""
        builder = self.builder
        with loop(builder, self.degree) as count:
            place = builder.sub(builder.sub(self.degree, as_index(1)), count) if backwards else count
            message = builder.add(self.first, place)
            yield place, message, self.index(self._offsets, message)


def _sum_product(own: _Pass, keeps: ir.Value, old: _Memory, new: _Memory, messages: _Memory, work: _Memory) -> None:
    """Values are likelihood ratios λ. A bit multiplies them, and a check multiplies tanh(LLR/2) = (λ − 1)/(λ + 1)."""
    builder = own.builder

    def lanes(address: ir.Value) -> Lanes:
        return Lanes(builder, own.load(address))

    def last_message(at: ir.Value) -> Lanes:
        return Lanes(builder, builder.select(keeps, own.load(messages.row(at)[0]), Lanes.filled(builder, 1).value))

    before, after = (own.variable(Lanes.filled(builder, value)) for value in (_SURE, 1))
    with own.edges() as (place, at, element):
        posterior, last, so_far = lanes(old.at(element)), last_message(at), lanes(before)
        soft = (posterior - last) / (posterior + last)
        for value, address in zip((soft, so_far, so_far * soft), (*work.row(place, 2), before), strict=True):
            own.store(value, address)
    with own.edges(backwards=True) as (place, at, element):
        (soft, so_far), later = map(lanes, work.row(place, 2)), lanes(after)
        posterior, last, others = lanes(new.at(element)), last_message(at), so_far * later
        message = (others + 1) / (others.like(1) - others)
        extrinsic = posterior / last
        # Clipping the posterior would let later updates take away more than it holds, so this one is left out instead.
        low, high = np.exp([-POSTERIOR_LIMIT, POSTERIOR_LIMIT]).astype(np.float32).view(np.int32).tolist()
        moved = builder.add((extrinsic * message).bits(), integers(2**31 - low))
        fits = builder.icmp_signed("<", moved, integers(high - low - 2**31))
        message = Lanes(builder, builder.select(fits, message.value, last.value))
        own.store(extrinsic * message, new.at(element))
        own.store(message, messages.row(at)[0])
        own.store(later * soft, after)


def _min_sum(
    own: _Pass, keeps: ir.Value, old: _Memory, new: _Memory, messages: _Memory, work: _Memory, limit: Any, factor: Any
) -> None:
    """In 16-bit integers. The limit on the messages keeps every sum in range, so nothing saturates."""
    builder, zero = own.builder, _SHORTS(None)

    def least(a: ir.Value, b: ir.Value, order: str = "<") -> ir.Value:
        return builder.select(builder.icmp_signed(order, a, b), a, b)

    def size_of(value: ir.Value) -> ir.Value:
        return least(value, builder.neg(value), ">")

    def last_message(at: ir.Value) -> ir.Value:
        return builder.and_(own.load(messages.row(at)[0]), builder.sext(keeps, _SHORTS))

    def with_sign(value: ir.Value, of: ir.Value) -> ir.Value:
        flips = builder.sext(builder.icmp_signed("<", of, zero), _SHORTS)
        return builder.sub(builder.xor(value, flips), flips)

    def scaled(size: ir.Value) -> ir.Value:
        wide = ir.VectorType(ir.IntType(32), SHORT_WIDTH)
        halves = builder.add(builder.add(size, size), _SHORTS([1] * SHORT_WIDTH))  # The odd half rounds.
        product = builder.mul(builder.zext(halves, wide), builder.zext(factor, wide))
        return least(builder.trunc(builder.lshr(product, wide([16] * SHORT_WIDTH)), _SHORTS), limit)

    first, second, signs = (own.variable(_SHORTS([value] * SHORT_WIDTH)) for value in (32767, 32767, 0))
    with own.edges() as (place, at, element):
        extrinsic = builder.sub(own.load(old.at(element)), last_message(at))
        size, smallest = size_of(extrinsic), own.load(first)
        own.store(extrinsic, work.row(place)[0])
        own.store(least(own.load(second), least(size, smallest, ">")), second)
        own.store(least(size, smallest), first)
        own.store(builder.xor(own.load(signs), extrinsic), signs)
    smallest, sizes = own.load(first), work.row(own.degree, 2)
    for size, address in zip((smallest, own.load(second)), sizes, strict=True):
        own.store(with_sign(scaled(size), own.load(signs)), address)
    forget_loads(builder)  # Or LLVM would scale again at every edge.
    for_others, for_the_smallest = map(own.load, sizes)
    with own.edges() as (place, at, element):
        extrinsic = own.load(work.row(place)[0])
        is_smallest = builder.icmp_signed("==", size_of(extrinsic), smallest)
        message = with_sign(builder.select(is_smallest, for_the_smallest, for_others), extrinsic)
        rest = extrinsic if new is old else builder.sub(own.load(new.at(element)), last_message(at))
        own.store(builder.add(rest, message), new.at(element))
        own.store(message, messages.row(at)[0])


@lanes_intrinsic
def update_checks(builder: ir.IRBuilder, text: str, rows: Any, vectors: Any, *arguments: Any) -> None:
    """One iteration. It reads the `old` posteriors, which are the `new` ones if layered. Masks of 0 mark new trials."""
    degrees, offsets, rings, overhangs, is_ragged, old, new, messages, masks, work, limit, factor = arguments
    rule, order = text.split("_")
    own = _Pass(builder, rule, vectors, degrees, offsets)
    new, first_edge = own.memory(new), own.variable(as_index(0))
    memories = new if order == "layered" else own.memory(old), new, own.memory(messages), own.memory(work)
    constants = [own.splat(value, _SHORTS) for value in (limit, factor)]
    with loop(builder, rows) as row:
        with own.layer(row) as vector:
            keeps = builder.icmp_signed(
                "<", own.load(_Memory(builder, masks, own.masks).row(vector)[0]), own.masks(None)
            )
            _sum_product(own, keeps, *memories) if rule == "products" else _min_sum(own, keeps, *memories, *constants)
        first = builder.load(first_edge)
        with builder.if_then(is_ragged), loop(builder, own.degree) as place:
            edge = builder.add(first, place)
            head = new.at(own.index(rings, edge))
            tail = builder.gep(head, [vectors])
            lanes, overhang = own.masks(list(range(own.masks.count))), own.splat(own.index(overhangs, edge), own.masks)
            both = builder.select(builder.icmp_signed("<", lanes, overhang), own.load(tail), own.load(head))
            own.store(both, head)
            own.store(both, tail)
        builder.store(builder.add(first, own.degree), first_edge)


@lanes_intrinsic
def find_unmet(builder: ir.IRBuilder, text: str, rows: Any, vectors: Any, *arguments: Any) -> None:
    """Sets the sign bit of `unmet` at each place of the ring where one of the first `rows` rows fails."""
    degrees, offsets, posteriors, unmet = arguments
    own = _Pass(builder, text.split("_")[0], vectors, degrees, offsets)
    with loop(builder, rows) as row, own.layer(row) as vector:
        parity = own.variable(own.masks(None))
        with own.edges() as (_, _, element):
            value = own.load(own.memory(posteriors).at(element))
            signed = (Lanes(builder, value) - 1).bits() if own.kind is FLOATS else value
            own.store(builder.xor(own.load(parity), signed), parity)
        (address,) = _Memory(builder, unmet, own.masks).row(vector)
        own.store(builder.or_(own.load(address), own.load(parity)), address)
