"""Complex Gaussian numbers, for noise and for fading: Box and Muller's transform, on SIMD lanes.

Each pair of values takes 64 random bits: 40 for its radius, which reaches 7.5σ, and 24 for its angle.
"""

import math

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from phy.arrays import Samples
from phy.compiled.elementary import log_ratio, polynomial, sqrt
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import FLOATS, WIDTH, Lanes, Vectors, integers
from phy.randomness import Randomness, RowStreams


def complex_gaussian(generator: Randomness, shape: tuple[int, ...], variance: float = 1.0) -> Samples:
    """Circularly symmetric Gaussian numbers, with E|n|² = `variance`. Their magnitudes have Rayleigh's law."""
    if isinstance(generator, RowStreams):
        count = math.prod(shape[1:])
        values = generator.words(count + -count % WIDTH).view(np.float32)
    else:
        count = math.prod(shape)
        values = generator.bit_generator.random_raw(count + -count % WIDTH).view(np.float32)
    _transform(values.reshape(-1, 2 * WIDTH), np.full(WIDTH, math.sqrt(variance / 2), np.float32))
    return np.ascontiguousarray(values.view(np.complex64)[..., :count]).reshape(shape)


def _emit_pairs(builder: ir.IRBuilder, _: str, values: Vectors, deviation: Vectors) -> None:
    """Turn two vectors of random bits into two of Gaussian values."""
    first, second = (lanes.bits() for lanes in values.read(2))

    def field(word: ir.Value, lowest: int, bits: int) -> Lanes:
        isolated = builder.and_(builder.lshr(word, integers(lowest)), integers((1 << bits) - 1))
        return Lanes(builder, builder.sitofp(isolated, FLOATS))

    def signed(value: Lanes, bit: int) -> Lanes:
        sign = builder.shl(builder.lshr(second, integers(bit)), integers(31))
        return value.from_bits(builder.xor(value.bits(), sign))

    # Summed as floats, a small number keeps all its bits, and those make the tails.
    uniform = (field(second, 0, 8) + 0.5 + field(first, 0, 8) * 2.0**8) + field(first, 8, 24) * 2.0**16
    radius = sqrt(log_ratio(uniform.like(2.0**40), uniform).at_least(0.0)) * deviation[0]
    angle = (field(second, 8, 22) + (0.5 - 2.0**21)) * (math.pi / 2**23)
    cosine, sine = (
        polynomial(angle * angle, [(-1) ** term / math.factorial(2 * term + odd) for term in range(5)])
        for odd in (0, 1)
    )
    # The angle is within 45° of 0. Turned by 45° it fills a quadrant, and the √2 of that turn belongs to the radius.
    values.write([signed(radius * (cosine - angle * sine), 30), signed(radius * (cosine + angle * sine), 31)])


gaussian_pairs = lanes_intrinsic(_emit_pairs)


@kernel("void(f4[:, ::1], f4[::1])")
def _transform(values: NDArray[np.float32], deviation: NDArray[np.float32]) -> None:
    for row in range(len(values)):
        gaussian_pairs("", (values[row], deviation))
