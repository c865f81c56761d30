"""Constellations of unit mean energy, with exact soft demapping."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from phy.arrays import Complexes, Llrs, Reals
from phy.modem.soft_bits import extrinsic_llrs, label_log_priors


@dataclass(frozen=True, eq=False)
class Constellation:
    """A symbol is the sum of one point from each part.

    The parts lie on different axes (QAM has two, PSK one), so each can be demapped alone.

    >>> CONSTELLATIONS["qpsk"].points * 2**0.5
    array([ 1.+1.j,  1.-1.j, -1.+1.j, -1.-1.j])
    """

    parts: tuple[Complexes, ...]

    @cached_property
    def points(self) -> Complexes:
        """The symbol of each label, whose first bit is its most significant."""
        return reduce(lambda first, second: np.add.outer(first, second).ravel(), self.parts)

    @property
    def bits(self) -> int:
        return _bits_in(self.points)

    @cached_property
    def antipodal_amplitude(self) -> float | None:
        """For BPSK and QPSK, where each bit is the sign of one coordinate: the size of that coordinate."""
        amplitude = float(self.parts[0][0].real)
        plain = [[amplitude, -amplitude], [1j * amplitude, -1j * amplitude]][: len(self.parts)]
        return amplitude if [part.tolist() for part in self.parts] == plain else None

    def demap(self, matched: Complexes, energy: Reals, prior: Llrs | None = None) -> Llrs:
        """Extrinsic LLRs, (bits, ...), of y = hx + n, from `matched` = h*y/N₀ and `energy` = |h|²/N₀."""
        llrs = np.empty((self.bits, *matched.shape), np.float32)
        for part, bits in self.parts_and_their_bits():
            if len(part) == 2:
                llrs[bits] = _correlation(part[0] - part[1], matched)
            else:
                llrs[bits] = extrinsic_llrs(log_likelihoods(part, matched, energy), _of(prior, bits))
        return llrs

    def nearest(self, matched: Complexes, energy: Reals) -> Llrs:
        """The bits of the nearest point, as ±1. At low SNR they are not always the signs of the LLRs."""
        signs = []
        for part in self.parts:
            if len(part) == 2:
                signs.append(np.copysign(1, _correlation(part[0] - part[1], matched)))
            else:
                label = log_likelihoods(part, matched, energy).argmax(axis=0)
                signs += [1 - 2 * (label >> bit & 1) for bit in reversed(range(_bits_in(part)))]
        return np.array(signs, np.float32)

    def soft_symbols(self, llrs: Llrs) -> tuple[Complexes, Reals]:
        """The mean and the variance of symbols whose bits, (bits, ...), are independent."""
        mean, variance = np.zeros(llrs.shape[1:], complex), np.zeros(llrs.shape[1:])
        for part, bits in self.parts_and_their_bits():
            if len(part) == 2:
                soft_bit = np.tanh(llrs[bits.start] * np.float32(0.5))
                axis, size = (mean.real, part[0].real) if part[0].real else (mean.imag, part[0].imag)
                axis[:] = np.float32(size) * soft_bit
                variance += np.float32(size * size) * (1 - soft_bit * soft_bit)
            else:
                weights = np.exp(label_log_priors(llrs[bits]))
                weights /= weights.sum(axis=0)
                points = _along_first_axis(part, weights.ndim)
                part_mean = (weights * points).sum(axis=0)
                mean += part_mean
                variance += (weights * abs(points - part_mean) ** 2).sum(axis=0)
        return mean, variance

    def parts_and_their_bits(self) -> Iterator[tuple[Complexes, slice]]:
        first = 0
        for part in self.parts:
            yield part, slice(first, first + _bits_in(part))
            first += _bits_in(part)


def log_likelihoods(points: Complexes, matched: Complexes, energy: Reals) -> Reals:
    """(points, ...): −|y − hx|²/N₀, less the term that is the same for every x."""
    x = _along_first_axis(points, matched.ndim + 1)
    return 2 * x.real * matched.real + 2 * x.imag * matched.imag - abs(x) ** 2 * energy


def _correlation(point: complex, matched: Complexes) -> Reals:
    """2 Re(point* · matched) for a point on an axis."""
    return 2 * point.real * matched.real if point.real else 2 * point.imag * matched.imag


def _along_first_axis(points: Complexes, dimensions: int) -> Complexes:
    return points.reshape(-1, *(1,) * (dimensions - 1))


def _of(prior: Llrs | None, bits: slice) -> Llrs | None:
    return None if prior is None else prior[bits]


def _bits_in(points: Complexes) -> int:
    return len(points).bit_length() - 1


def _gray_labelled(neighbours: Complexes) -> Complexes:
    places = np.arange(len(neighbours))
    return neighbours[np.argsort(places ^ places >> 1)]


def _square_qam(levels: int) -> Constellation:
    amplitudes = np.arange(levels - 1, -levels, -2, dtype=float)
    axis = _gray_labelled((amplitudes / np.sqrt(2 * np.mean(amplitudes**2))).astype(complex))
    return Constellation((axis, 1j * axis))


CONSTELLATIONS = {
    "bpsk": Constellation((np.array([1, -1], complex),)),
    "qpsk": _square_qam(2),
    "8psk": Constellation((_gray_labelled(np.exp(2j * np.pi * np.arange(8) / 8)),)),
    "16qam": _square_qam(4),
    "64qam": _square_qam(8),
    "256qam": _square_qam(16),
}


def _set_partitioned_qam(levels: int) -> Constellation:
    """Each further bit, from the last, doubles the squared distance within a subset."""
    across, up = np.divmod(np.arange(levels * levels), levels)
    labels = sum(((across ^ up) >> k & 1 | (across >> k & 1) << 1) << 2 * k for k in range(levels.bit_length() - 1))
    points = (2 * across + 1 - levels) + 1j * (2 * up + 1 - levels)
    return Constellation((points[np.argsort(labels)] / np.sqrt(np.mean(abs(points) ** 2)),))


SET_PARTITIONED = {
    "bpsk": CONSTELLATIONS["bpsk"],
    "qpsk": Constellation((np.exp(2j * np.pi * (np.arange(4) + 0.5) / 4),)),
    "8psk": Constellation((np.exp(2j * np.pi * np.arange(8) / 8),)),
    "16qam": _set_partitioned_qam(4),
    "64qam": _set_partitioned_qam(8),
    "256qam": _set_partitioned_qam(16),
}
