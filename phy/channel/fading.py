"""Flat fading: the laws that have closed forms, and passing a waveform through its fades."""

import math
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Samples
from phy.channel.noise import NO_WORDS, WORDS_AT_ONCE, complex_gaussian, drawing, transform_part
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, loop
from phy.randomness import Randomness, RowStreams, Words

_NO_NOISE = NO_WORDS, NO_WORDS, np.zeros(0, np.float32)
_IN_A_VECTOR = WIDTH // 2


class KnownLaw(NamedTuple):
    """Rayleigh's law, or else Rice's or Nakagami's."""

    rician_k: float = 0.0
    """Line-of-sight power over scattered power. The line of sight has phase 0."""
    nakagami_m: float = 1.0


def add_faded(waveform: Samples, channel: Samples, samples: Samples) -> None:
    """Add H·x to `samples`, (trials, receive antennas, periods).

    `channel` is (trials, receive antennas, send antennas, fades), and its fades share the periods equally.
    """
    _add_faded(*_NO_NOISE, waveform, channel, samples)


def faded_in_noise(waveform: Samples, channel: Samples, generator: Randomness) -> Samples:
    """As `add_faded` on `complex_gaussian`, but each stretch of noise gets its signal while it is in the cache."""
    shape = *channel.shape[:2], waveform.shape[2]
    if isinstance(generator, RowStreams):
        samples = complex_gaussian(generator, shape)
        add_faded(waveform, channel, samples)
        return samples
    with drawing(generator, math.prod(shape), 1.0) as draw:
        samples = draw.values(shape)
        _add_faded(*draw, waveform, channel, samples)
    return samples


@kernel("void(u8[::1], u8[::1], f4[::1], c8[:, :, ::1], c8[:, :, :, ::1], c8[:, :, ::1])", allocates=False)
def _add_faded(
    state: Words, words: Words, deviation: NDArray[np.float32], waveform: Samples, channel: Samples, samples: Samples
) -> None:
    trials, receivers, senders, fades = channel.shape
    periods, drawn = waveform.shape[2], 0
    hold = periods // fades
    for row in range(trials * receivers):
        trial, receiver = divmod(row, receivers)
        for start in range(0, periods, WORDS_AT_ONCE):
            end = min(start + WORDS_AT_ONCE, periods)
            while drawn < min(row * periods + end, len(words)):
                transform_part(state, words, deviation, drawn, waveform[trial, 0, drawn - row * periods :])
                drawn += WORDS_AT_ONCE
            for sender in range(senders):
                x, h, y = waveform[trial, sender], channel[trial, receiver, sender], samples[trial, receiver]
                # With a constant for a short hold, LLVM vectorises across the fades.
                if hold == 1:
                    _add_briefly_held(x, h, y, 1, start, end)
                elif hold == 2:
                    _add_briefly_held(x, h, y, 2, start, end)
                else:
                    _add_held(x, h, y, hold, start, end)


@inlined
def _add_briefly_held(x: Samples, h: Samples, y: Samples, hold: int, start: int, end: int) -> None:
    for fade in range(start // hold, end // hold):
        for held in range(hold):
            t = np.uint64(fade * hold + held)
            y[t] += h[np.uint64(fade)] * x[t]


@inlined
def _add_held(x: Samples, h: Samples, y: Samples, hold: int, start: int, end: int) -> None:
    for fade in range(start // hold, min(-(-end // hold), len(h))):
        first, last, own = max(start, fade * hold), min(end, (fade + 1) * hold), h[fade]
        vectors = (last - first) // _IN_A_VECTOR
        _add_products("", (x, y, first, vectors, own.real, own.imag))
        for t in range(first + vectors * _IN_A_VECTOR, last):
            y[np.uint64(t)] += own * x[np.uint64(t)]


@quick_intrinsic
def _add_products(
    builder: ir.IRBuilder, _: str, x: ir.Value, y: ir.Value, first: ir.Value, vectors: ir.Value, *fade: ir.Value
) -> None:
    """Real and imaginary parts stay side by side. LLVM's own code would part them and join them again."""
    sent, received = (Vectors.at_address(builder, builder.gep(each, [first])) for each in (x, y))
    real, imaginary = (Lanes.splat(builder, part) for part in fade)
    across = imaginary * Lanes.of(builder, [-1, 1] * _IN_A_VECTOR)
    with loop(builder, vectors) as at:
        swapped = sent[at].shuffled([lane ^ 1 for lane in range(WIDTH)])
        received[at] += sent[at] * real + swapped * across
