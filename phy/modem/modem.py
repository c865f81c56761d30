"""Transmission from one antenna, or from two with the block code of Alamouti (1998)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Complexes, Llrs, Samples
from phy.compiled.kernel import inlined, kernel
from phy.modem.constellation import Constellation
from phy.modem.demapping import llrs_of
from phy.modem.matching import HALF_POWER, Matched, matched_filter


@dataclass(frozen=True)
class Modem:
    """How a codeword of `coded_bits` goes on the air. Zeros fill its last symbol or block."""

    constellation: Constellation
    antennas: int
    coded_bits: int
    multiple: int = 1
    """Its length is a multiple of this, so that it can share a slot with a signal from two antennas."""

    def __post_init__(self) -> None:
        if self.antennas not in (1, 2):
            raise ValueError(f"a node sends from 1 antenna, or from 2 with Alamouti's code, not from {self.antennas}")

    @property
    def periods(self) -> int:
        """The length of the waveform, in symbol periods."""
        block = max(self.antennas, self.multiple)
        return -(-self.coded_bits // (self.constellation.bits * block)) * block

    def modulate(self, bits: Bits) -> Samples:
        """(trials, coded_bits) to (trials, antennas, periods). Random bits give a mean total power of 1."""
        symbols = np.empty((len(bits), self.periods), np.complex64)
        points = self.constellation.points.astype(np.complex64)
        _map(self._padded(bits), self.constellation.bits, points.view(np.uint64), symbols.view(np.uint64))
        return self.waveform(symbols)

    def labels(self, bits: Bits) -> Bits:
        """(trials, coded_bits) to (trials, periods)."""
        padded = self._padded(bits).reshape(len(bits), self.periods, -1)
        labels = padded[..., 0]
        for bit in range(1, self.constellation.bits):
            labels = np.bitwise_or(labels << 1, padded[..., bit])
        return labels

    def waveform(self, symbols: Samples | Complexes) -> Samples:
        """From (trials, periods) symbols of any value."""
        symbols = symbols.astype(np.complex64, copy=False)
        if self.antennas == 1:
            return symbols[:, None]
        first, second = (symbols[:, offset::2] * np.float32(HALF_POWER) for offset in (0, 1))
        waveform = np.empty((len(symbols), 2, self.periods), np.complex64)
        waveform[:, 0, 0::2], waveform[:, 0, 1::2] = first, -second.conj()
        waveform[:, 1, 0::2], waveform[:, 1, 1::2] = second, first.conj()
        return waveform

    def demodulate(self, samples: Samples, channel: Samples, prior: Llrs | None = None) -> Llrs:
        """Extrinsic LLRs, (trials, coded_bits), of a signal that is alone in noise of variance 1.

        `samples` is (trials, receive antennas, periods), and `channel` is as in `add_faded`.
        """
        return self.demap(matched_filter(samples, channel), prior)

    def demap(self, matched: Matched, prior: Llrs | None = None) -> Llrs:
        if prior is None:
            return np.ascontiguousarray(llrs_of(matched, self.constellation)[:, : self.coded_bits])
        return self.from_planes(self.constellation.demap(matched.correlation, matched.energy, self.to_planes(prior)))

    def decide(self, matched: Matched) -> Llrs:
        """As `demap`, but minimum-distance decisions, as ±1."""
        return self.from_planes(self.constellation.nearest(*matched))

    def to_planes(self, llrs: Llrs) -> Llrs:
        """(trials, coded_bits) to (bits of a symbol, trials, periods), padded with zeros."""
        padded = np.zeros((len(llrs), self.periods, self.constellation.bits), np.float32)
        padded.reshape(len(llrs), -1)[:, : self.coded_bits] = llrs
        return np.moveaxis(padded, -1, 0)

    def from_planes(self, planes: Llrs) -> Llrs:
        return np.ascontiguousarray(np.stack(list(planes), axis=-1).reshape(planes.shape[1], -1)[:, : self.coded_bits])

    def _padded(self, bits: Bits) -> Bits:
        if bits.shape[1] != self.coded_bits:
            raise ValueError(f"a codeword has {self.coded_bits} bits, not {bits.shape[1]}")
        missing = self.periods * self.constellation.bits - self.coded_bits
        return np.require(np.pad(bits, ((0, 0), (0, missing))) if missing else bits, np.uint8, ["C", "W"])


@kernel("void(u1[:, ::1], i8, u8[::1], u8[:, ::1])", allocates=False)
def _map(bits: Bits, per_symbol: int, points: NDArray[np.uint64], symbols: NDArray[np.uint64]) -> None:
    """Each complex number moves as one word."""
    zero, one = points[0], points[1]
    for trial in range(len(bits)):
        own, out = bits[trial], symbols[trial]
        if per_symbol == 1:
            for t in range(len(out)):
                out[t] = one if own[t] else zero
        elif per_symbol == 2:  # A constant, so that LLVM unrolls the loop over the bits.
            _look_up(own, 2, points, out)
        else:
            _look_up(own, per_symbol, points, out)


@inlined
def _look_up(bits: Bits, per_symbol: int, points: NDArray[np.uint64], symbols: NDArray[np.uint64]) -> None:
    for t in range(len(symbols)):
        label = 0
        for bit in range(per_symbol):
            label = 2 * label + (bits[np.uint64(t * per_symbol + bit)] & 1)
        symbols[t] = points[np.uint64(label)]
