"""The vector code that updates the checks, for sum-product and for min-sum."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from phy.compiled.intrinsics import lanes_intrinsic, quick_intrinsic
from phy.compiled.lanes import FLOATS, Lanes, as_index, forget_loads, integers, loop
from phy.compiled.shorts import LARGEST_SHORT, SHORTS, Shorts
from phy.ldpc.walking import UNROLLED, Edge, Memory, Walk

POSTERIOR_LIMIT = 70.0
"""Of sum-product, as an LLR. With one more message it is within float32's range as a likelihood ratio."""
_SURE = 1 - 2**-23  # The largest tanh, which holds a message to an LLR of 16.6.


def _sum_product(own: Walk, keeps: ir.Value, old: Memory, new: Memory, messages: Memory, work: Memory) -> None:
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
    own: Walk, keeps: ir.Value, old: Memory, new: Memory, messages: Memory, work: Memory, limit: Shorts
) -> None:
    """In 16-bit integers. The limit on the messages keeps every sum in range, so nothing saturates.

    The first vector of `work` has the factor on the messages.
    """
    builder, messages = own.builder, messages.from_vector(own.first)
    first, second, signs = (own.variable(limit.like(value)) for value in (LARGEST_SHORT, LARGEST_SHORT, 0))
    in_registers = [cgutils.alloca_once(builder, SHORTS) for _ in range(UNROLLED)]

    def kept(edge: Edge) -> ir.Value:
        return in_registers[edge.place] if isinstance(edge.place, int) else work.row(edge.place)[0]

    def shorts(address: ir.Value) -> Shorts:
        return Shorts(builder, own.load(address))

    def without_the_last(posteriors: Memory, edge: Edge) -> Shorts:
        last = builder.and_(own.load(messages.row(edge.place)[0]), builder.sext(keeps, SHORTS))
        return shorts(posteriors.at(edge.element)) - Shorts(builder, last)

    def listen(edge: Edge) -> None:
        extrinsic = without_the_last(old, edge)
        size, smallest = abs(extrinsic), shorts(first)
        own.store(extrinsic, kept(edge))
        own.store(shorts(second).at_most(size.at_least(smallest)), second)
        own.store(size.at_most(smallest), first)
        own.store(shorts(signs) ^ extrinsic, signs)

    def answer(edge: Edge) -> None:
        extrinsic = shorts(kept(edge))
        reply = abs(extrinsic).if_equal(shorts(first), for_the_smallest, for_others)
        message = reply.negated_where_negative(extrinsic)
        rest = extrinsic if new is old else without_the_last(new, edge)
        own.store(rest + message, new.at(edge.element))
        own.store(message, messages.row(edge.place)[0])

    own.each_edge(listen)
    forget_loads(builder)  # Or LLVM would widen the factor ahead of the loop, and then multiply in 32 bits.
    factor = shorts(work.row(0)[0])
    for_others, for_the_smallest = (
        shorts(size).size_times_share(factor).at_most(limit).negated_where_negative(shorts(signs))
        for size in (first, second)
    )
    own.each_edge(answer)


@lanes_intrinsic
def update_checks(builder: ir.IRBuilder, text: str, rows: Any, vectors: Any, *arguments: Any) -> None:
    """One iteration. It reads the `old` posteriors, which are the `new` ones if layered. Masks of 0 mark new trials."""
    degrees, offsets, rings, overhangs, is_ragged, old, new, messages, masks, work, limit, factor = arguments
    rule, order = text.split("_")
    own = Walk(builder, rule, vectors, degrees, offsets)
    new, first_edge = own.memory(new), own.variable(as_index(0))
    memories = new if order == "layered" else own.memory(old), new, own.memory(messages), own.memory(work)
    if rule != "products":
        limit = Shorts(builder, own.splat(limit, SHORTS))
        own.store(own.splat(factor, SHORTS), own.memory(work).row(0)[0])
    keeps = builder.icmp_signed("<", own.load(Memory(builder, masks, own.masks).row(0)[0]), own.masks(None))
    with loop(builder, rows) as row:
        with own.layer(row):
            _sum_product(own, keeps, *memories) if rule == "products" else _min_sum(own, keeps, *memories, limit)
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


@quick_intrinsic
def find_unmet(builder: ir.IRBuilder, text: str, rows: Any, vectors: Any, *arguments: Any) -> None:
    """`unmet` gets a word with a 1 for each lane in which one of the first `rows` rows fails."""
    degrees, offsets, posteriors, unmet = arguments
    own = Walk(builder, text.split("_")[0], vectors, degrees, offsets)
    failures = own.variable(own.masks(None))
    with loop(builder, rows) as row, own.layer(row):
        parity = own.variable(own.masks(None))

        def add(edge: Edge) -> None:
            value = own.load(own.memory(posteriors).at(edge.element))
            signed = (Lanes(builder, value) - 1).bits() if own.kind is FLOATS else value
            own.store(builder.xor(own.load(parity), signed), parity)

        own.each_edge(add)
        own.store(builder.or_(own.load(failures), own.load(parity)), failures)
    has_failed = builder.icmp_signed("<", own.load(failures), own.masks(None))
    builder.store(builder.zext(builder.bitcast(has_failed, ir.IntType(own.kind.count)), ir.IntType(32)), unmet)
