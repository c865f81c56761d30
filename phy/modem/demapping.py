"""Exact LLRs with no a-priori input, on SIMD lanes. `Constellation.demap` has the same formula for any input."""

import numpy as np
from llvmlite import ir

from phy.arrays import Llrs, Reals
from phy.compiled.elementary import exp, log_ratio
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, Lanes, Vectors, as_index, loop
from phy.modem.constellation import Constellation
from phy.modem.matching import Matched


def llrs_of(matched: Matched, constellation: Constellation) -> Llrs:
    """(trials, periods · bits of a symbol)"""
    if amplitude := constellation.antipodal_amplitude:
        return matched.coordinates(constellation.bits, 4 * amplitude)
    correlation, energy = matched.coordinates(2, 1.0), np.require(matched.energy, float, ["C", "W"])
    llrs = np.empty((energy.size, constellation.bits), np.float32)
    for part, bits in constellation.parts_and_their_bits():
        terms = np.stack([2 * part.real, 2 * part.imag, -np.square(abs(part))], axis=-1)
        in_lanes = terms.astype(np.float32)[..., None].repeat(WIDTH, axis=-1)
        _demap(correlation.reshape(-1, 2), energy.ravel(), in_lanes, bits.start, bits.stop - bits.start, llrs)
    return llrs.reshape(len(energy), -1)


@lanes_intrinsic
def _demap_part(builder: ir.IRBuilder, _: str, bits: ir.Value, terms: Vectors, *arrays: Vectors) -> None:
    """The sums for 0 and for 1 are each scaled by their own largest term, so an LLR is right at any size."""
    seen, metrics, llrs = arrays
    one = as_index(1)
    points, sums = builder.shl(one, bits), Vectors.on_stack(builder, 4)
    real, imaginary, energy = seen.read(3)
    with loop(builder, points) as label:
        of_real, of_imaginary, of_energy = terms.row(label, 3).read(3)
        metrics[label] = real * of_real + imaginary * of_imaginary + energy * of_energy
    with loop(builder, bits) as bit:
        weight = builder.lshr(points, builder.add(bit, one))

        def pair(count: ir.Value) -> list[Lanes]:
            """Of the `count`-th two labels that differ only in this bit."""
            label = builder.add(count, builder.and_(count, builder.neg(weight)))
            return [metrics[label], metrics[builder.add(label, weight)]]

        largest, shares = sums, sums.row(2)
        sums.write([*pair(as_index(0)), real.like(0), real.like(0)])
        with loop(builder, builder.lshr(points, one)) as count:
            for value, metric in enumerate(pair(count)):
                largest[value] = largest[value].at_least(metric)
        with loop(builder, builder.lshr(points, one)) as count:
            for value, metric in enumerate(pair(count)):
                shares[value] += exp((metric - largest[value]).at_least(-30.0))
        llrs[bit] = largest[0] - largest[1] + log_ratio(shares[0], shares[1])


@kernel("void(f4[:, ::1], f8[::1], f4[:, :, ::1], i8, i8, f4[:, ::1])")
def _demap(correlation: Llrs, energy: Reals, terms: Llrs, first_bit: int, bits: int, llrs: Llrs) -> None:
    """`terms` is (points, 3, lanes): the factors on both parts of the correlation, and on the energy."""
    seen, planes = np.zeros((3, WIDTH), np.float32), np.empty((bits, WIDTH), np.float32)
    metrics = np.empty((len(terms), WIDTH), np.float32)
    for first in range(0, len(energy), WIDTH):
        count = min(WIDTH, len(energy) - first)
        for lane in range(count):
            symbol = np.uint64(first + lane)
            seen[0, lane], seen[1, lane], seen[2, lane] = correlation[symbol, 0], correlation[symbol, 1], energy[symbol]
        _demap_part("", (bits, terms, seen, metrics, planes))
        for bit in range(bits):
            for lane in range(count):
                llrs[np.uint64(first + lane), np.uint64(first_bit + bit)] = planes[bit, lane]
