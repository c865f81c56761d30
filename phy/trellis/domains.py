"""Ways to hold a probability. The trellis step is written once, over any of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from llvmlite import ir

from phy.arrays import CERTAIN
from phy.compiled.elementary import exp, log_add_exp, log_ratio
from phy.compiled.lanes import Lanes
from phy.compiled.shorts import Shorts


class Domain(ABC):
    name: str
    lanes: type[Lanes] = Lanes
    """The number format."""
    is_levelled_by_one_state = False
    """Whether the metrics stay so close together that any one of them tells their size."""
    likely: float
    """What the metrics of a step are scaled to."""
    impossible: float
    tolerance: tuple[float, float]
    """How far, absolutely and relatively, two metrics may differ through rounding alone."""

    @abstractmethod
    def pack(self, llr: Lanes) -> Lanes:
        """The costly part of `unpack`, done once for all sweeps."""

    @abstractmethod
    def unpack(self, packed: Lanes) -> tuple[Lanes, Lanes]:
        """The probabilities of 0 and 1, with any common factor that keeps them in range."""

    @abstractmethod
    def llr(self, zero: Lanes, one: Lanes) -> Lanes: ...

    @abstractmethod
    def bounded(self, llr: Lanes) -> Lanes:
        """An output that is no surer than `CERTAIN`."""

    @abstractmethod
    def times(self, a: Lanes, b: Lanes) -> Lanes: ...

    @abstractmethod
    def plus(self, a: Lanes, b: Lanes) -> Lanes: ...

    @abstractmethod
    def floor(self, builder: ir.IRBuilder) -> Lanes | None:
        """What to add to every metric to keep it from vanishing."""

    @abstractmethod
    def level(self, a: Lanes, b: Lanes) -> Lanes:
        """A cheap measure of the size of two metrics together."""

    @abstractmethod
    def rescaling(self, level: Lanes) -> Lanes:
        """The factor that brings metrics of this level to `likely`."""


class Products(Domain):
    """Probabilities as they are. Fast, but a state less than e^-124 as likely as the others is held at that."""

    name = "products"
    likely = 2.0**60
    impossible = 2.0**-120
    tolerance = (0.0, 2e-5)

    def pack(self, llr: Lanes) -> Lanes:
        smaller = exp((-abs(llr)).at_least(-85.0))
        return llr.if_signed(-smaller, smaller)

    def unpack(self, packed: Lanes) -> tuple[Lanes, Lanes]:
        return packed.if_signed(-packed, 1.0), packed.if_signed(1.0, packed)

    def llr(self, zero: Lanes, one: Lanes) -> Lanes:
        return log_ratio(zero + self.impossible, one + self.impossible)

    def bounded(self, llr: Lanes) -> Lanes:
        return llr  # Their range is far smaller.

    def times(self, a: Lanes, b: Lanes) -> Lanes:
        return a * b

    def plus(self, a: Lanes, b: Lanes) -> Lanes:
        return a + b

    def floor(self, builder: ir.IRBuilder) -> Lanes:
        return Lanes.filled(builder, self.impossible)

    def level(self, a: Lanes, b: Lanes) -> Lanes:
        return a + b

    def rescaling(self, level: Lanes) -> Lanes:
        return level.like(self.likely) / (level + 1 / self.likely)


class Logarithms(Domain):
    """Logarithms of probabilities, with the exact sum. Slower, and right at any reliability."""

    name = "logarithms"
    likely = 0.0
    impossible = -1e35
    tolerance = (2e-5, 1e-6)

    def pack(self, llr: Lanes) -> Lanes:
        return llr

    def unpack(self, packed: Lanes) -> tuple[Lanes, Lanes]:
        return packed.at_most(0.0), (-packed).at_most(0.0)

    def llr(self, zero: Lanes, one: Lanes) -> Lanes:
        return zero - one

    def bounded(self, llr: Lanes) -> Lanes:
        return llr.clipped(CERTAIN)

    def times(self, a: Lanes, b: Lanes) -> Lanes:
        return a + b

    def plus(self, a: Lanes, b: Lanes) -> Lanes:
        return log_add_exp(a, b)

    def floor(self, builder: ir.IRBuilder) -> None:
        return None

    def level(self, a: Lanes, b: Lanes) -> Lanes:
        return a.at_least(b)

    def rescaling(self, level: Lanes) -> Lanes:
        return -level


class MaxLog(Logarithms):
    """The likeliest path in place of the sum, in 16-bit integers, as most hardware has it. It is not exact.

    Its user must keep the inputs so small that no path gains as much as `impossible` before all states meet.
    """

    name = "maxlog"
    lanes = Shorts
    impossible = -(2.0**13)
    is_levelled_by_one_state = True

    def unpack(self, packed: Lanes) -> tuple[Lanes, Lanes]:
        return packed, packed.like(0)

    def plus(self, a: Lanes, b: Lanes) -> Lanes:
        return a.at_least(b)


PRODUCTS, LOGARITHMS, MAX_LOG = Products(), Logarithms(), MaxLog()
DOMAINS = {domain.name: domain for domain in (PRODUCTS, LOGARITHMS, MAX_LOG)}


def fold(combine: Callable[[Lanes, Lanes], Lanes], values: Sequence[Lanes]) -> Lanes:
    """Combine values as a balanced tree, which keeps the chain of dependent instructions short."""
    if len(values) == 1:
        return values[0]
    return combine(fold(combine, values[::2]), fold(combine, values[1::2]))
