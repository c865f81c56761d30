"""How vector code walks over the checks of a matrix.

A column of blocks is a ring of lifting × slots values, in which each slot holds one trial. A cyclic shift is then only
an offset, for a long code with one slot as for a short one with many. The ring's first vector is repeated behind it, so
that a vector may run past its end.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from phy.compiled.lanes import FLOATS, INTEGERS, Lanes, Vectors, as_index, loop, opaque
from phy.compiled.shorts import SHORTS

UNROLLED = 10


class Memory:
    """An array from which vectors are taken at any element."""

    def __init__(self, builder: ir.IRBuilder, pointer: Any, kind: ir.VectorType) -> None:
        pointer = pointer.pointer if isinstance(pointer, Vectors) else pointer
        self.builder, self.kind, self.pointer = builder, kind, builder.bitcast(pointer, kind.element.as_pointer())

    def at(self, element: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.builder.gep(self.pointer, [as_index(element)]), self.kind.as_pointer())

    def from_vector(self, vector: ir.Value) -> "Memory":
        return Memory(self.builder, opaque(self.builder, self.row(vector)[0]), self.kind)

    def row(self, vector: ir.Value, count: int = 1) -> list[ir.Value]:
        first = self.at(self.builder.mul(as_index(vector), as_index(count * self.kind.count)))
        return [self.builder.gep(first, [as_index(place)]) for place in range(count)]


class Edge(NamedTuple):
    place: ir.Value
    """In its check."""
    message: ir.Value
    element: ir.Value
    """At which its bits start."""


class Walk:
    """One walk over the checks, a vector of them at a time."""

    def __init__(self, builder: ir.IRBuilder, rule: str, vectors: ir.Value, degrees: Any, offsets: Any) -> None:
        self.builder, self.vectors, self._degrees, self._offsets = builder, vectors, degrees, offsets
        self.kind, self.masks = (FLOATS, INTEGERS) if rule == "products" else (SHORTS, SHORTS)
        self._first = cgutils.alloca_once_value(builder, as_index(0))

    def memory(self, pointer: Any) -> Memory:
        return Memory(self.builder, pointer, self.kind)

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
    def layer(self, row: ir.Value) -> Iterator[None]:
        self.degree = self.index(self._degrees, row)
        with loop(self.builder, self.vectors):
            self.first = self.builder.load(self._first)
            self._own_offsets = opaque(self.builder, self.builder.gep(self._offsets, [self.first]))
            yield
            self.builder.store(self.builder.add(self.first, self.degree), self._first)

    def each_edge(self, emit: Callable[[Edge], None]) -> None:
        """The first few are unrolled. A loop of so few rounds would spend much of its time on starting and ending."""
        builder = self.builder
        with ExitStack() as nested:
            for place in range(UNROLLED):
                emit(self.edge(place))
                nested.enter_context(builder.if_then(builder.icmp_signed(">", self.degree, as_index(place + 1))))
            with self.edges(start=UNROLLED) as edge:
                emit(edge)

    def edge(self, place: ir.Value) -> Edge:
        message = self.builder.add(self.first, as_index(place))
        return Edge(place, message, self.index(self._own_offsets, as_index(place)))

    @contextmanager
    def edges(self, *, backwards: bool = False, start: int = 0) -> Iterator[Edge]:
        builder = self.builder
        with loop(builder, builder.sub(self.degree, as_index(start))) as count:
            last = builder.sub(self.degree, as_index(1))
            yield self.edge(builder.sub(last, count) if backwards else builder.add(count, as_index(start)))
