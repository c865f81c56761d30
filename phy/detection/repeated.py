"""Detecting the same signals again and again, with ever better a-priori input.

BPSK and Gray QPSK make a block of two signals a sum of ±1 bits, whose exact joint MAP detector runs on SIMD lanes.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product

import numpy as np
from llvmlite import ir

from phy.arrays import Complexes, Llrs, Samples
from phy.compiled.elementary import exp, log_ratio
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import Lanes, Vectors, loop
from phy.detection.block_lanes import codeword_from, to_lanes
from phy.detection.detectors import Detector, detect
from phy.detection.superposition import Layer, Signal, Superposition
from phy.trellis.decoder import SATURATION
from phy.trellis.domains import fold

RepeatedDetector = Callable[[Sequence[Llrs | None]], Sequence[Llrs]]
_SMALLEST_LOG = -80.0


def repeated_detector(
    samples: Samples, signals: Sequence[Signal], otherwise: Detector = "soft-sic"
) -> RepeatedDetector:
    """As `detect`, given the priors. The LLRs may saturate at ±50."""
    constellation = signals[0].modem.constellation
    are_alike = all(signal.is_plain and signal.modem.constellation is constellation for signal in signals)
    if len(signals) == 2 and are_alike and all(len(part) == 2 for part in constellation.parts):
        return _AntipodalMap(Superposition.of(samples, *signals))
    return partial(detect, otherwise, samples, signals, rounds=2)


class _AntipodalMap:
    """The log-likelihood of a block is Σ z·a + Σ z·b − Σ a·C·b over the ±1 bits a and b of the two signals."""

    def __init__(self, both: Superposition) -> None:
        self._layers = layers = both.first, both.second
        first, second = map(_directions, layers)
        self._bits, self._blocks = len(first), both.cross.shape[-1]
        correlations = [
            (direction.conjugate() * layer.matched[symbol]).real
            for layer, directions in zip(layers, (first, second), strict=True)
            for symbol, direction in directions
        ]
        couplings = [(u.conjugate() * v * both.cross[i, j]).real for (i, u), (j, v) in product(first, second)]
        self._model = 2 * to_lanes(correlations + couplings)

    def __call__(self, priors: Sequence[Llrs | None]) -> tuple[Llrs, Llrs]:
        llrs = np.zeros((2, self._layers[0].trials, self._blocks // self._layers[0].trials * self._bits), np.float32)
        for padded, prior in zip(llrs, priors, strict=True):
            if prior is not None:
                padded[:, : prior.shape[1]] = prior
        lanes = [to_lanes(each.reshape(self._blocks, -1).T) for each in llrs]
        _detection_kernel(self._bits)(self._model, *lanes)
        first, second = (
            codeword_from(each, layer.trials, self._blocks, layer.modem.coded_bits)
            for each, layer in zip(lanes, self._layers, strict=True)
        )
        return first, second


def _directions(layer: Layer) -> list[tuple[int, np.complex128]]:
    """For each bit of a block: its symbol, and what it adds to that when it is 0."""
    of_zero: Complexes = np.array([[part[0] for part in layer.modem.constellation.parts]] * 2)
    return [(symbol, point) for symbol, row in enumerate(layer.conjugated_where_due(of_zero)) for point in row]


def _emit_blocks(builder: ir.IRBuilder, text: str, model: Vectors, first: Vectors, second: Vectors) -> None:
    """Replace the priors by extrinsic LLRs. Given the second signal's bits, the first one's are independent."""
    bits = int(text)
    hypotheses, priors = list(product((1, -1), repeat=bits)), first.read(bits) + second.read(bits)
    priors = [prior.clipped(SATURATION) for prior in priors]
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
    llrs = [log_ratio(zero + 1e-36, one + 1e-36) - prior for (zero, one), prior in zip(pairs, priors, strict=True)]
    first.write(llrs[:bits])
    second.write(llrs[bits:])


_sixteen_blocks = lanes_intrinsic(_emit_blocks)


@cache
def _detection_kernel(bits: int) -> Callable[[Llrs, Llrs, Llrs], None]:
    text = str(bits)

    @kernel("void(f4[:, :, ::1], f4[:, :, ::1], f4[:, :, ::1])", variant=f"_{bits}")
    def detect_blocks(model: Llrs, first: Llrs, second: Llrs) -> None:
        for group in range(len(model)):
            _sixteen_blocks(text, (model[group], first[group], second[group]))

    return detect_blocks
