"""The exact joint MAP detector of two signals whose bits each add ±1 times a fixed waveform, on SIMD lanes.

The log-likelihood of a block is Σ z·a + Σ z·b − Σ a·C·b over the bits a and b of the two signals. Given b, the bits
of a are independent. Where the couplings C are mild, their exponentials are kept and multiplied; elsewhere those would
overflow, and each hypothesis is summed as a logarithm, which takes three times as long.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir

from phy.arrays import Complexes, Llrs
from phy.compiled.elementary import exp, log_ratio
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop
from phy.trellis.decoder import SATURATION
from phy.trellis.domains import fold

_SMALLEST_LOG = -80.0
_MILD = 35.0  # The most that a block's couplings of one sign may sum to.


class AntipodalBlocks:
    def __init__(self, terms: Sequence[tuple[complex, Complexes]], bits: int) -> None:
        """The z of both signals and then C, each as 2 Re(factor · values), with a value for each block."""
        model = np.zeros((-(-len(terms[0][1]) // WIDTH), len(terms), WIDTH), np.float32)
        for row, (factor, values) in enumerate(terms):
            _lay_out(2 * factor, np.ascontiguousarray(values), row, model)
        self._model, self._bits, self._is_mild = model, bits, _exponentiate_where_mild(model, 2 * bits)
        self.size = len(model) * WIDTH * bits
        """The bits of each signal, padding included."""

    def detect(self, llrs: Llrs) -> None:
        """Replace the priors, (2, size), by extrinsic LLRs."""
        _detection_kernel(self._bits)(self._model, self._is_mild, llrs)


@kernel("void(c16, c16[::1], i8, f4[:, :, ::1])")
def _lay_out(factor: complex, values: Complexes, row: int, model: Llrs) -> None:
    for group in range(len(model)):
        own, lanes = values[group * WIDTH : (group + 1) * WIDTH], model[group, row]
        for lane in range(len(own)):
            lanes[lane] = factor.real * own[lane].real - factor.imag * own[lane].imag


@lanes_intrinsic
def _exponentiate(builder: ir.IRBuilder, _: str, count: ir.Value, couplings: Vectors) -> None:
    with loop(builder, count) as index:
        couplings[index] = exp(couplings[index] * -2.0)


@kernel("b1[::1](f4[:, :, ::1], i8)")
def _exponentiate_where_mild(model: Llrs, first: int) -> Any:
    is_mild, sums = np.empty(len(model), np.bool_), np.empty((2, WIDTH), np.float32)
    for group in range(len(model)):
        couplings, sums[:] = model[group, first:], 0
        for row in range(len(couplings)):
            for lane in range(WIDTH):
                sums[0, lane] += max(couplings[row, lane], np.float32(0))
                sums[1, lane] -= min(couplings[row, lane], np.float32(0))
        is_mild[group] = sums.max() < _MILD
        if is_mild[group]:
            _exponentiate("", (len(couplings), couplings))
    return is_mild


def _emit_products(builder: ir.IRBuilder, text: str, model: Vectors, llrs: Vectors) -> None:
    """A hypothesis is a number, whose bit j is set if b[j] = +1. A coupling counts where both its bits agree."""
    bits = int(text)
    hypotheses, twice = range(1 << bits), [z + z for z in model.read(2 * bits)]
    chances = []  # Of −1 and of +1, the larger as 1.
    for own, prior in zip(twice, llrs.read(2 * bits), strict=True):
        odds = exp((-abs(own + prior)).at_least(_SMALLEST_LOG))
        chances.append(((own + prior).if_signed(1.0, odds), (own + prior).if_signed(odds, 1.0)))

    def times(factors: list[Lanes]) -> Lanes:
        return reduce(Lanes.__mul__, factors, twice[0].like(1.0))

    agreeing = [
        [times([k for j, k in enumerate(model.row(2 + i, bits).read(bits)) if b >> j & 1]) for b in hypotheses]
        for i in range(bits)
    ]
    sums: list[list[Any]] = [[None, None] for _ in range(2 * bits)]

    def add(bit: int, sign: int, term: Lanes) -> None:
        sums[bit][sign] = term if sums[bit][sign] is None else sums[bit][sign] + term

    for b in hypotheses:
        of_b = [chances[bits + j][b >> j & 1] for j in range(bits)]
        given = [(own[~b], own[b]) for own in agreeing]
        each = [minus * chances[i][0] + plus * chances[i][1] for i, (minus, plus) in enumerate(given)]
        halves = times(each[: bits // 2]), times(each[bits // 2 :])
        for i in range(bits):
            half = i // (bits // 2)
            partners = [each[k] for k in range(bits) if k // (bits // 2) == half and k != i]
            others = times([halves[1 - half], times(of_b), *partners])
            for sign in range(2):
                add(i, sign, others * given[i][sign])
            add(bits + i, b >> i & 1, halves[0] * halves[1] * times(of_b[:i] + of_b[i + 1 :]))
    llrs.write([log_ratio(plus, minus) + own for (minus, plus), own in zip(sums, twice, strict=True)])


def _emit_logarithms(builder: ir.IRBuilder, text: str, model: Vectors, llrs: Vectors) -> None:
    bits = int(text)
    hypotheses = list(product((1, -1), repeat=bits))
    priors = [prior.clipped(SATURATION) for prior in llrs.read(2 * bits)]
    halves = [z + prior * 0.5 for z, prior in zip(model.read(2 * bits), priors, strict=True)]
    couplings = model.row(2 * bits).read(bits * bits)

    def signed_sum(signs: tuple[int, ...], values: list[Lanes]) -> Lanes:
        return fold(Lanes.__add__, [value if sign > 0 else -value for sign, value in zip(signs, values, strict=True)])

    # For each hypothesis: half the LLR of each bit of the first signal, and its best path's metric.
    table, metrics = Vectors.on_stack(builder, len(hypotheses) * (bits + 1)), []
    for index, signs in enumerate(hypotheses):
        given = [halves[i] - signed_sum(signs, couplings[i * bits : (i + 1) * bits]) for i in range(bits)]
        metrics.append(fold(Lanes.__add__, [signed_sum(signs, halves[bits:]), *map(abs, given)]))
        table.row(index, bits + 1).write([*given, metrics[-1]])

    best, sums = fold(Lanes.at_least, metrics), Vectors.on_stack(builder, 2 * bits)
    sums.write([best.like(0.0)] * 2 * bits)
    with loop(builder, len(hypotheses)) as index:
        *given, metric = table.row(index, bits + 1).read(bits + 1)
        odds = [exp((abs(half) * -2.0).at_least(_SMALLEST_LOG)) for half in given]
        weight = exp((metric - best).at_least(_SMALLEST_LOG))
        for i, half in enumerate(given):
            likely = fold(Lanes.__mul__, [weight, *(other + 1.0 for k, other in enumerate(odds) if k != i)])
            unlikely = likely * odds[i]
            sums[2 * i] = sums[2 * i] + half.if_below(0.0, unlikely, likely)
            sums[2 * i + 1] = sums[2 * i + 1] + half.if_below(0.0, likely, unlikely)
        table.row(index, bits + 1)[0] = likely + unlikely

    pairs = [sums.row(i, 2).read(2) for i in range(bits)]
    for j in range(bits):
        with_sign = ([table[k * (bits + 1)] for k, signs in enumerate(hypotheses) if signs[j] == s] for s in (1, -1))
        pairs.append([fold(Lanes.__add__, weights) for weights in with_sign])
    llrs.write([log_ratio(zero + 1e-36, one + 1e-36) - prior for (zero, one), prior in zip(pairs, priors, strict=True)])


_by_products, _by_logarithms = lanes_intrinsic(_emit_products), lanes_intrinsic(_emit_logarithms)


@cache
def _detection_kernel(bits: int) -> Callable[[Llrs, Any, Llrs], None]:
    text = str(bits)

    @kernel("void(f4[:, :, ::1], b1[::1], f4[:, ::1])", variant=f"_{bits}")
    def detect_blocks(model: Llrs, is_mild: Any, llrs: Llrs) -> None:
        lanes = np.empty(2 * bits * WIDTH, np.float32)
        for group in range(len(model)):
            first = np.uint64(group * WIDTH * bits)
            for row in range(2 * bits):
                for lane in range(WIDTH):
                    lanes[row * WIDTH + lane] = llrs[row // bits, first + np.uint64(lane * bits + row % bits)]
            if is_mild[group]:
                _by_products(text, (model[group], lanes))
            else:
                _by_logarithms(text, (model[group], lanes))
            for row in range(2 * bits):
                for lane in range(WIDTH):
                    llrs[row // bits, first + np.uint64(lane * bits + row % bits)] = lanes[row * WIDTH + lane]

    return detect_blocks
