"""Complex Gaussian numbers, for noise and for fading: Box and Muller's transform, on SIMD lanes.

Each pair of values takes 64 random bits: 40 for its radius, which reaches 7.5σ, and 24 for its angle.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Samples
from phy.channel.sfc64 import Sfc64, draw_words
from phy.compiled.elementary import log_ratio, polynomial, sqrt
from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import FLOATS, WIDTH, Lanes, Vectors, as_index, integers, loop
from phy.compiled.scratch import aligned
from phy.randomness import Randomness, RowStreams, Words

WORDS_AT_ONCE = 64 * WIDTH
NO_WORDS = np.zeros(0, np.uint64)


class Draw(NamedTuple):
    """What `transform_part` needs to make Gaussian values, and where it puts them."""

    state: Words
    """Of the generator; or empty, if the words are already drawn."""
    words: Words
    deviation: NDArray[np.float32]

    def values(self, shape: tuple[int, ...]) -> Samples:
        return self.words.view(np.complex64)[: math.prod(shape)].reshape(shape)


def complex_gaussian(generator: Randomness, shape: tuple[int, ...], variance: float = 1.0) -> Samples:
    """Circularly symmetric Gaussian numbers, with E|n|² = `variance`. Their magnitudes have Rayleigh's law."""
    if isinstance(generator, RowStreams):
        count = math.prod(shape[1:])
        words = generator.words(count + -count % WIDTH)
        _transform(NO_WORDS, words.ravel(), _deviation(variance))
        return np.ascontiguousarray(words.view(np.complex64)[:, :count]).reshape(shape)
    with drawing(generator, math.prod(shape), variance) as draw:
        _transform(*draw)
    return draw.values(shape)


@contextmanager
def drawing(generator: np.random.Generator, count: int, variance: float) -> Iterator[Draw]:
    """A long run of SFC64 is left to the kernel, which draws while it transforms. The words are the same."""
    source, count = generator.bit_generator, count + -count % WIDTH
    if count < WORDS_AT_ONCE or not isinstance(source, np.random.SFC64):
        yield Draw(NO_WORDS, source.random_raw(count), _deviation(variance))
        return
    state = source.state
    yield Draw(state["state"]["state"], aligned(count, kind=np.uint64), _deviation(variance))
    source.state = state


def _deviation(variance: float) -> NDArray[np.float32]:
    return np.full(WIDTH, math.sqrt(variance / 2), np.float32)


def _field(words: Lanes, lowest: int, bits: int) -> Lanes:
    builder = words.builder
    isolated = builder.and_(builder.lshr(words.bits(), integers(lowest)), integers((1 << bits) - 1))
    return Lanes(builder, builder.sitofp(isolated, FLOATS))


def _squared_radius(first: Lanes, second: Lanes) -> Lanes:
    # Summed as floats, a small number keeps all its bits, and those make the tails.
    uniform = (_field(second, 0, 8) + 0.5 + _field(first, 0, 8) * 2.0**8) + _field(first, 8, 24) * 2.0**16
    return log_ratio(uniform.like(2.0**40), uniform).at_least(0.0)


def _turned(radius: Lanes, second: Lanes) -> list[Lanes]:
    builder = radius.builder

    def signed(value: Lanes, bit: int) -> Lanes:
        sign = builder.shl(builder.lshr(second.bits(), integers(bit)), integers(31))
        return value.from_bits(builder.xor(value.bits(), sign))

    angle = (_field(second, 8, 22) + (0.5 - 2.0**21)) * (math.pi / 2**23)
    cosine, sine = (
        polynomial(angle * angle, [(-1) ** term / math.factorial(2 * term + odd) for term in range(5)])
        for odd in (0, 1)
    )
    # The angle is within 45° of 0. Turned by 45° it fills a quadrant, and the √2 of that turn belongs to the radius.
    return [signed(radius * (cosine - angle * sine), 30), signed(radius * (cosine + angle * sine), 31)]


@quick_intrinsic
def gaussian_pairs(
    builder: ir.IRBuilder, _: str, pairs: ir.Value, words: ir.Value, deviation: Vectors, *drawing: ir.Value
) -> None:
    """Turn each two vectors of random bits into two of Gaussian values. Two short loops overlap better than one.

    `drawing` is a generator's state, and any array. While it waits for its arithmetic, it then draws as many words
    again, behind its own; and it fetches as much of that array into the cache.
    """
    values, generator = Vectors.at_address(builder, words), Sfc64(builder, drawing[0]) if drawing else None

    def draw(half: int, pair: ir.Value) -> None:
        if generator:
            halves_before = builder.add(builder.mul(pairs, as_index(2 + half)), pair)
            generator.draw(words, builder.mul(halves_before, as_index(WIDTH // 2)), WIDTH // 2)
            Vectors.at_address(builder, drawing[1]).row(pairs, half).row(pair).prefetch(1)

    with loop(builder, pairs) as pair:
        own = values.row(pair, 2)
        own[0] = _squared_radius(*own.read(2))
        draw(0, pair)
    with loop(builder, pairs) as pair:
        own = values.row(pair, 2)
        own.write(_turned(sqrt(own[0]) * deviation[0], own[1]))
        draw(1, pair)
    if generator:
        generator.save()


@inlined
def transform_part(
    state: Words, words: Words, deviation: NDArray[np.float32], first: int, needed_next: NDArray[Any]
) -> None:
    """The next `WORDS_AT_ONCE` from `first` on. If there is a `state`, it draws the words, one part ahead."""
    own = words[first:]
    count, ahead = min(len(own), WORDS_AT_ONCE), min(len(own) - WORDS_AT_ONCE, WORDS_AT_ONCE)
    if len(state) and first == 0:
        draw_words("", (state, own, count))
    if len(state) and ahead == count:
        gaussian_pairs("", (count // WIDTH, own, deviation, state, needed_next))
        return
    gaussian_pairs("", (count // WIDTH, own, deviation))
    if len(state) and ahead > 0:
        draw_words("", (state, own[count:], ahead))


@kernel("void(u8[::1], u8[::1], f4[::1])", allocates=False)
def _transform(state: Words, words: Words, deviation: NDArray[np.float32]) -> None:
    for first in range(0, len(words), WORDS_AT_ONCE):
        transform_part(state, words, deviation, first, words)
