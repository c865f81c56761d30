"""`successive_cancellation` for its commonest case, soft and with two QPSK signals, with all rounds on SIMD lanes."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from llvmlite import ir

from phy.arrays import Llrs, Samples
from phy.compiled.elementary import exp
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop
from phy.detection.block_lanes import (
    GROUPS,
    MODEL_SIZE,
    WORDS_OF_AN_ANTENNA,
    ComplexLanes,
    Words,
    as_words,
    emit_model,
    gather_pairs,
    weights_of,
)
from phy.detection.superposition import Signal
from phy.modem.constellation import CONSTELLATIONS
from phy.modem.matching import check_the_hold

_LARGEST_SNR = 300.0  # The filter subtracts numbers of this size, and float32 must leave the noise's share.
_TO_LLR = 2 * math.sqrt(2)
_BITS_OF_A_BLOCK = 4


def cancel_qpsk(samples: Samples, signals: Sequence[Signal], rounds: int) -> list[Llrs] | None:
    """The LLRs of both codewords, with no a-priori input. None if a signal is not QPSK, or is too strong."""
    if any(signal.modem.constellation is not CONSTELLATIONS["qpsk"] for signal in signals):
        return None
    trials, antennas, periods = samples.shape
    for signal in signals:
        check_the_hold(signal.channel, periods)
    heard = as_words(samples[:, :, None])
    first, second = (as_words(signal.channel) for signal in signals)
    words = np.zeros((antennas, WORDS_OF_AN_ANTENNA, GROUPS * WIDTH), np.uint64)
    results = np.empty((2 * _BITS_OF_A_BLOCK + 1, WIDTH), np.float32)
    llrs = np.empty((2, trials * -(-periods // 2), _BITS_OF_A_BLOCK), np.float32)
    if not _cancel(heard, first, second, weights_of(*signals), rounds, words, results, llrs):
        return None
    return [own.reshape(trials, -1)[:, : signal.modem.coded_bits] for own, signal in zip(llrs, signals, strict=True)]


_Symbol = tuple[ComplexLanes, Lanes]
"""An observation and its energy, or a belief's mean and variance."""


def _read(values: Vectors, symbol: int) -> _Symbol:
    real, imag, size = values.row(symbol, 3).read(3)
    return ComplexLanes(real, imag), size


def _estimate(seen: _Symbol, belief: _Symbol) -> _Symbol:
    (z, g), (mean, variance) = seen, belief
    remaining = variance / (g * variance + 1.0)
    return mean.plus(z.minus(mean.scaled(g)).scaled(remaining)), remaining


def _refined(seen: _Symbol, belief: _Symbol) -> list[Lanes]:
    (z, g), (mean, variance) = seen, belief
    odds = [exp((part * -_TO_LLR).clipped(60.0)) for part in z]
    posterior = ComplexLanes(*((odd.like(1.0) - odd) / (odd + 1.0) * math.sqrt(0.5) for odd in odds))
    spread = (g.like(1.0) - posterior.power()).at_least(0.0)
    remainder = g.like(1.0) - g * spread
    step = g.like(0.5) / remainder
    moved = *mean.scaled(0.5).plus(posterior.minus(z.scaled(spread)).scaled(step)), variance * 0.5 + spread * step
    return [(-remainder).if_below(0.0, new, old) for new, old in zip(moved, (*mean, variance), strict=True)]


def _emit_rounds(builder: ir.IRBuilder, rounds: ir.Value, model: Vectors, llrs: Vectors) -> None:
    beliefs, zero = Vectors.on_stack(builder, 12), Lanes.filled(builder, 0.0)
    beliefs.write([zero, zero, zero.like(1.0)] * 4)

    def cross(own: int, i: int, j: int) -> ComplexLanes:
        entry = ComplexLanes(*model.row(12).row(2 * j + i if own else 2 * i + j, 2).read(2))
        return entry.conjugate() if own else entry

    with loop(builder, rounds):
        for own in range(2):
            symbols = 2 * own, 2 * own + 1
            (z0, g0), (z1, g1), coupling = *(_read(model, symbol) for symbol in symbols), ComplexLanes(zero, zero)
            for j, other in enumerate((2 - 2 * own, 3 - 2 * own)):
                (x, v), c0, c1 = (
                    _estimate(_read(model, other), _read(beliefs, other)),
                    cross(own, 0, j),
                    cross(own, 1, j),
                )
                z0, z1, g0, g1 = z0.minus(c0.times(x)), z1.minus(c1.times(x)), g0 - c0.power() * v, g1 - c1.power() * v
                coupling = coupling.minus(c0.times(c1.conjugate()).scaled(v))
            pair = (z0, g0.at_least(0.0)), (z1, g1.at_least(0.0))
            partners = [_estimate(pair[k], _read(beliefs, symbols[k])) for k in (1, 0)]
            for k, ((z, g), (x, v), link) in enumerate(
                zip(pair, partners, (coupling, coupling.conjugate()), strict=True)
            ):
                seen = z.minus(link.times(x)), (g - link.power() * v).at_least(0.0)
                llrs.row(symbols[k], 2).write(seen[0].scaled(_TO_LLR))
                beliefs.row(symbols[k], 3).write(_refined(seen, _read(beliefs, symbols[k])))


@lanes_intrinsic
def _detect_blocks(
    builder: ir.IRBuilder, _: str, antennas: ir.Value, rounds: ir.Value, words: ir.Value, *arrays: Vectors
) -> None:
    """The results are the LLRs of both signals, and then the largest energy of a symbol."""
    (weights, results), model = arrays, Vectors.on_stack(builder, MODEL_SIZE)
    emit_model(builder, antennas, Vectors.at_address(builder, words), weights, model)
    _emit_rounds(builder, rounds, model, results)
    for own in range(2):  # With one antenna, the second symbol is conjugated in the model.
        last_bit = results.row(own, _BITS_OF_A_BLOCK).row(_BITS_OF_A_BLOCK - 1)
        last_bit[0] *= weights[2 * own].if_below(1, 1, -1)
    results[2 * _BITS_OF_A_BLOCK] = reduce(Lanes.at_least, (_read(model, symbol)[1] for symbol in range(4)))


@kernel("b1(" + 3 * "u8[:, :, :, ::1], " + "f4[::1], i8, u8[:, :, ::1], f4[:, ::1], f4[:, :, ::1])", allocates=False)
def _cancel(
    samples: Words, first: Words, second: Words, weights: Llrs, rounds: int, words: Words, results: Llrs, llrs: Llrs
) -> bool:
    periods, trial, block = samples.shape[3], 0, 0
    blocks, sources = (periods + 1) // 2, (samples, first, second)
    for start in range(0, llrs.shape[1], GROUPS * WIDTH):
        count, filled = min(GROUPS * WIDTH, llrs.shape[1] - start), 0
        while filled < count:
            lanes = range(filled, min(count, filled + blocks - block))
            for number, source in enumerate(sources):
                gather_pairs(source, periods // source.shape[3], trial, block, lanes, 2 * number, words)
            filled, block = lanes.stop, block + len(lanes)
            if block == blocks:
                trial, block = trial + 1, 0
        for group in range(0, count, WIDTH):
            _detect_blocks("", (len(words), rounds, words[0, 0, group:], weights, results))
            for lane in range(min(WIDTH, count - group)):
                if not results[-1, lane] <= _LARGEST_SNR:
                    return False
                for own in range(2):
                    for bit in range(_BITS_OF_A_BLOCK):
                        llrs[own, np.uint64(start + group + lane), bit] = results[own * _BITS_OF_A_BLOCK + bit, lane]
    return True
