"""SIMD vectors for code that runs at compile time.

Arithmetic on `Lanes` emits LLVM vector instructions, so a formula written once in plain Python becomes
straight-line SIMD code. LLVM splits the vectors for processors with narrower registers.
"""

import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, Self

from llvmlite import ir
from numba.core import cgutils

WIDTH = 16
"""Lanes in a vector. It is the same on every machine, so that frames are cut in the same places."""

FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_MAY_FUSE = ("contract",)


@dataclass(frozen=True)
class Lanes:
    """A vector of float32 in the function being compiled."""

    builder: ir.IRBuilder
    value: ir.Value
    kind: ClassVar[ir.VectorType] = FLOATS

    @classmethod
    def filled(cls, builder: ir.IRBuilder, number: float) -> Self:
        return cls.of(builder, [number] * cls.kind.count)

    @classmethod
    def of(cls, builder: ir.IRBuilder, numbers: Sequence[float]) -> Self:
        return cls(builder, FLOATS([float(number) for number in numbers]))

    @classmethod
    def splat(cls, builder: ir.IRBuilder, number: ir.Value) -> Self:
        """As `filled`, for a number that is known only when the kernel runs."""
        return cls(builder, builder.insert_element(cls.kind(None), number, as_index(0))).shuffled([0] * cls.kind.count)

    def shuffled(self, order: Sequence[int], following: "Lanes | None" = None) -> Self:
        """Places past its own lanes are those of the `following` vector."""
        places = ir.VectorType(ir.IntType(32), len(order))(list(order))
        return self._holding(self.builder.shuffle_vector(self.value, (following or self).value, places))

    def like(self, other: "Lanes | float") -> Self:
        return self._holding(other.value) if isinstance(other, Lanes) else self.filled(self.builder, other)

    def __add__(self, other: "Lanes | float") -> Self:
        return self._holding(self.builder.fadd(self.value, self.like(other).value, flags=_MAY_FUSE))

    def __sub__(self, other: "Lanes | float") -> Self:
        return self._holding(self.builder.fsub(self.value, self.like(other).value, flags=_MAY_FUSE))

    def __mul__(self, other: "Lanes | float") -> Self:
        return self._holding(self.builder.fmul(self.value, self.like(other).value, flags=_MAY_FUSE))

    def __truediv__(self, other: "Lanes | float") -> Self:
        return self._holding(self.builder.fdiv(self.value, self.like(other).value))

    def __neg__(self) -> Self:
        return self._holding(self.builder.fneg(self.value))

    def __abs__(self) -> Self:
        return self.from_bits(self.builder.and_(self.bits(), integers(0x7FFFFFFF)))

    def times_share(self, share: "Lanes") -> Self:
        return self * share

    def if_below(self, bound: "Lanes | float", then: "Lanes | float", otherwise: "Lanes | float") -> Self:
        return self._holding(
            self.builder.select(self._is("<", bound), self.like(then).value, self.like(otherwise).value)
        )

    def if_signed(self, then: "Lanes | float", otherwise: "Lanes | float") -> Self:
        """Choose by the sign bit, which AVX2 does with no comparison."""
        signed = self.builder.icmp_signed("<", self.bits(), integers(0))
        return self._holding(self.builder.select(signed, self.like(then).value, self.like(otherwise).value))

    def at_most(self, bound: "Lanes | float") -> Self:
        return self.if_below(bound, self, bound)

    def at_least(self, bound: "Lanes | float") -> Self:
        return self.like(bound).if_below(self, self, bound)

    def clipped(self, limit: "Lanes | float") -> Self:
        return self.at_most(limit).at_least(-limit)

    def signs(self) -> ir.Value:
        """A word of 32 bits, with a 1 for each negative lane."""
        return self.builder.zext(self.builder.bitcast(self._is("<", 0), ir.IntType(self.kind.count)), ir.IntType(32))

    def bits(self) -> ir.Value:
        return self.builder.bitcast(self.value, INTEGERS)

    def from_bits(self, bits: ir.Value) -> Self:
        return self._holding(self.builder.bitcast(bits, FLOATS))

    def _is(self, order: str, other: "Lanes | float") -> ir.Value:
        return self.builder.fcmp_ordered(order, self.value, self.like(other).value)

    def _holding(self, value: ir.Value) -> Self:
        return type(self)(self.builder, value)


def integers(number: int) -> ir.Value:
    return ir.Constant(INTEGERS, [number] * WIDTH)


@dataclass(frozen=True)
class Vectors:
    """Consecutive vectors in memory, indexed by a Python or an LLVM integer."""

    builder: ir.IRBuilder
    pointer: ir.Value
    lanes: type[Lanes] = Lanes

    @classmethod
    def at_address(cls, builder: ir.IRBuilder, pointer: ir.Value, lanes: type[Lanes] = Lanes) -> "Vectors":
        return cls(builder, builder.bitcast(pointer, lanes.kind.as_pointer()), lanes)

    @classmethod
    def on_stack(cls, builder: ir.IRBuilder, count: int, lanes: type[Lanes] = Lanes) -> "Vectors":
        with builder.goto_entry_block():
            pointer = builder.alloca(ir.ArrayType(lanes.kind, count))
        return cls.at_address(builder, pointer, lanes)

    def row(self, index: ir.Value, length: int = 1) -> "Vectors":
        """The vectors from `index * length` on."""
        offset = self.builder.mul(as_index(index), as_index(length))
        return Vectors(self.builder, self.builder.gep(self.pointer, [offset]), self.lanes)

    def __getitem__(self, index: ir.Value) -> Lanes:
        return self.lanes(self.builder, self.builder.load(self.row(index).pointer, align=2))

    def __setitem__(self, index: ir.Value, lanes: Lanes) -> None:
        self.builder.store(lanes.value, self.row(index).pointer, align=2)

    def read(self, count: int) -> list[Lanes]:
        return [self[index] for index in range(count)]

    def write(self, values: Sequence[Lanes]) -> None:
        for index, lanes in enumerate(values):
            self[index] = lanes

    def prefetch(self, count: int) -> None:
        """Ask for the first few to be brought into the cache."""
        word = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(self.builder.module, prototype, "llvm.prefetch.p0")
        for index in range(count):
            address = self.builder.bitcast(self.row(index).pointer, cgutils.voidptr_t)
            self.builder.call(function, [address, word(0), word(3), word(1)])


def as_index(index: ir.Value) -> ir.Value:
    return cgutils.intp_t(index) if isinstance(index, int) else index


def forget_loads(builder: ir.IRBuilder) -> None:
    """Make later code load values again. LLVM would keep them, and spill them once the registers run out."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


def opaque(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """The same integer or pointer, of which LLVM knows nothing. So it cannot fold it into longer expressions."""
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=r,0", [value], side_effect=False)


@contextmanager
def loop(builder: ir.IRBuilder, count: ir.Value) -> Iterator[ir.Value]:
    """Emit a loop and give its counter. A single round leaves only constants, which LLVM keeps in registers."""
    if isinstance(count, int) and count == 1:
        yield as_index(0)
    else:
        with cgutils.for_range(builder, as_index(count)) as counted:
            yield counted.index


@contextmanager
def denormals_flushed(builder: ir.IRBuilder) -> Iterator[None]:
    """Treat denormal numbers as zero in the enclosed code: many x86 processors take 100 times longer on them."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield
        return
    word = ir.IntType(32)
    prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    save, restore = (
        cgutils.get_or_insert_function(builder.module, prototype, f"llvm.x86.sse.{name}")
        for name in ("stmxcsr", "ldmxcsr")
    )
    before, during = cgutils.alloca_once(builder, word), cgutils.alloca_once(builder, word)
    builder.call(save, [builder.bitcast(before, cgutils.voidptr_t)])
    flush_results_and_operands = word(0x8040)
    builder.store(builder.or_(builder.load(before), flush_results_and_operands), during)
    builder.call(restore, [builder.bitcast(during, cgutils.voidptr_t)])
    yield
    builder.call(restore, [builder.bitcast(before, cgutils.voidptr_t)])
