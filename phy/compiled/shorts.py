"""SIMD vectors of 16-bit integers, for decoders that need only sums and comparisons. Sums wrap around."""

from collections.abc import Sequence
from typing import Self

from llvmlite import ir

from phy.compiled.lanes import Lanes
from phy.compiled.processor import has

SHORT_WIDTH = 32 if has("avx512bw") else 16
"""Lanes in a vector. It may follow the processor, because integers give the same results in any arrangement."""
SHORTS = ir.VectorType(ir.IntType(16), SHORT_WIDTH)
LARGEST_SHORT = 2**15 - 1
WHOLE_SHARE = 2**15
"""It stands for 1 in `times_share`, whose share has no sign."""


class Shorts(Lanes):
    """They add, compare and take shares. They neither multiply nor divide."""

    kind = SHORTS

    @classmethod
    def of(cls, builder: ir.IRBuilder, numbers: Sequence[float]) -> Self:
        return cls(builder, SHORTS([int(number) for number in numbers]))

    def __add__(self, other: Lanes | float) -> Self:
        return self._holding(self.builder.add(self.value, self.like(other).value))

    def __sub__(self, other: Lanes | float) -> Self:
        return self._holding(self.builder.sub(self.value, self.like(other).value))

    def __xor__(self, other: Lanes) -> Self:
        return self._holding(self.builder.xor(self.value, other.value))

    def __neg__(self) -> Self:
        return self.like(0) - self

    def __abs__(self) -> Self:
        return self.at_least(-self)

    def if_equal(self, other: Lanes, then: Lanes, otherwise: Lanes) -> Self:
        return self._holding(self.builder.select(self._is("==", other), then.value, otherwise.value))

    def negated_where_negative(self, other: Lanes) -> Self:
        flips = other.if_below(0, -1, 0)
        return (self ^ flips) - flips

    def times_share(self, share: Lanes) -> Self:
        """Its size is rounded, so that neither sign is favoured."""
        return self.like(abs(self).size_times_share(share).negated_where_negative(self))

    def size_times_share(self, share: Lanes) -> Self:
        """As `times_share`, for values from 0 up."""
        builder, wide = self.builder, ir.VectorType(ir.IntType(32), SHORT_WIDTH)
        halves = self + self + 1  # The odd half rounds.
        product = builder.mul(builder.zext(halves.value, wide), builder.zext(share.value, wide))
        return self._holding(builder.trunc(builder.lshr(product, wide([16] * SHORT_WIDTH)), SHORTS))

    def _is(self, order: str, other: Lanes | float) -> ir.Value:
        return self.builder.icmp_signed(order, self.value, self.like(other).value)
