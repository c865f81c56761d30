"""One step of the BCJR algorithm, emitted as SIMD code.

    α'(s') = Σ α(s) γ(s, s')        β(s) = Σ γ(s, s') β'(s')        P(bit = b) ∝ Σ α(s) γ(s, s') β'(s')

Everything here runs at compile time. The code goes butterfly by butterfly, so that few values are live at once.
Up to 16 states unroll whole. A larger trellis loops over blocks of 16: labels are linear in the register, so the
blocks differ only by an XOR on the label.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from llvmlite import ir

from phy.compiled.lanes import Lanes, Vectors, as_index, forget_loads, loop
from phy.trellis.domains import Domain, fold
from phy.trellis.structure import Trellis

_BLOCK_STATES = 16

Pair = tuple[Lanes, Lanes]
"""One value for bit 0 and one for bit 1."""


class Branch(NamedTuple):
    """Also a block: what to add to a branch of the first block (XOR, for the label) to get its twin."""

    origin: ir.Value
    target: ir.Value
    label: ir.Value

    def reversed(self) -> "Branch":
        return Branch(self.target, self.origin, self.label)


@dataclass
class Step:
    builder: ir.IRBuilder
    trellis: Trellis
    domain: Domain

    def __post_init__(self) -> None:
        states = self.trellis.states
        self._width = min(states, _BLOCK_STATES)
        self._blocks = states // self._width
        self._butterflies = [
            [
                Branch(register % states, register >> 1, self.trellis.label(register))
                for register in (even, even + 1, states + even, states + even + 1)
            ]
            for even in range(0, self._width, 2)
        ]

    def rescaling(self, old: Vectors) -> Lanes:
        """The factor that keeps the next metrics in range."""
        return self.domain.rescaling(old[0] if self.domain.is_levelled_by_one_state else self._level(old))

    def advance(self, weights: Sequence[Pair], rescaling: Lanes, old: Vectors, new: Vectors, *, backward: bool) -> None:
        """From α to α', or from β' to β. One stream's weights are rescaled, which is cheaper than every state."""
        domain, gamma = self.domain, self._table()
        zero, one = (domain.times(weight, rescaling) for weight in weights[-1])
        for label, weight in self._gamma([*weights[:-1], (zero, one)], self.trellis.labels).items():
            gamma[label] = weight
        with self._each_block() as block:
            block = block.reversed() if backward else block
            for butterfly in self._butterflies:
                branches = [branch.reversed() if backward else branch for branch in butterfly]
                terms = [(b.target, old.row(block.origin)[b.origin], gamma[self._label(block, b)]) for b in branches]
                for state, metric in self._sums(terms, domain.floor(self.builder)).items():
                    new.row(block.target)[state] = metric

    def extrinsics(self, weights: Sequence[Pair], alpha: Vectors, next_beta: Vectors) -> list[Pair]:
        """For each stream, the probabilities of 0 and 1 given everything but its own weight."""
        joint = self._table()
        for label in self.trellis.labels:
            joint[label] = self._impossible
        with self._each_block() as block:
            branches = [branch for butterfly in self._butterflies for branch in butterfly]
            terms = (
                (b.label, alpha.row(block.origin)[b.origin], next_beta.row(block.target)[b.target]) for b in branches
            )
            for label, total in self._sums(terms).items():
                entry = self._label(block, Branch(0, 0, label))
                joint[entry] = self.domain.plus(joint[entry], total) if self._blocks > 1 else total
        return self._marginals({label: joint[label] for label in self.trellis.labels}, weights)

    def _level(self, metrics: Vectors) -> Lanes:
        level = Vectors.on_stack(self.builder, 1)
        forget_loads(self.builder)
        level[0] = fold(self.domain.level, metrics.read(self._width))
        if self._blocks > 1:
            with loop(self.builder, self._blocks - 1) as index:
                later = metrics.row(self._width).row(index, self._width).read(self._width)
                level[0] = fold(self.domain.level, [level[0], *later])
        forget_loads(self.builder)
        return level[0]

    def _marginals(self, joint: dict[int, Lanes], weights: Sequence[Pair]) -> list[Pair]:
        """Sum out each half of the streams in turn. Nothing is divided out, so a certain bit does no harm."""
        if len(weights) == 1:
            return [(joint[0], joint[1])]
        split = len(weights) // 2
        halves = {label: (label % (1 << split), label >> split) for label in joint}
        low_gamma = self._gamma(weights[:split], {low for low, _ in halves.values()})
        high_gamma = self._gamma(weights[split:], {high for _, high in halves.values()})
        of_low = self._sums((low, joint[label], high_gamma[high]) for label, (low, high) in halves.items())
        of_high = self._sums((high, joint[label], low_gamma[low]) for label, (low, high) in halves.items())
        return self._marginals(of_low, weights[:split]) + self._marginals(of_high, weights[split:])

    def _gamma(self, weights: Sequence[Pair], labels: Iterable[int]) -> dict[int, Lanes]:
        return {
            label: fold(self.domain.times, [pair[label >> stream & 1] for stream, pair in enumerate(weights)])
            for label in sorted(labels)
        }

    def _sums(self, terms: Iterable[tuple[int, Lanes, Lanes]], start: Lanes | None = None) -> dict[int, Lanes]:
        """For each key, the sum of the products that carry it."""
        sums: dict[int, Lanes] = {}
        for key, a, b in terms:
            product, so_far = self.domain.times(a, b), sums.get(key, start)
            sums[key] = product if so_far is None else self.domain.plus(so_far, product)
        return sums

    @property
    def _impossible(self) -> Lanes:
        return self.domain.lanes.filled(self.builder, self.domain.impossible)

    def _table(self) -> Vectors:
        return Vectors.on_stack(self.builder, 1 << len(self.trellis.streams), self.domain.lanes)

    def _label(self, block: Branch, branch: Branch) -> ir.Value:
        return self.builder.xor(block.label, as_index(branch.label))

    @contextmanager
    def _each_block(self) -> Iterator[Branch]:
        builder = self.builder
        with loop(builder, self._blocks) as index:
            origin, label = builder.mul(index, as_index(self._width)), as_index(0)
            for stream, taps in enumerate(self.trellis.streams):
                bit = builder.and_(builder.ctpop(builder.and_(origin, as_index(taps))), as_index(1))
                label = builder.or_(label, builder.shl(bit, as_index(stream)))
            yield Branch(origin, builder.lshr(origin, as_index(1)), label)
