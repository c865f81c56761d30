"""What a receiver knows of two superimposed signals, two symbol periods at a time.

With the second period conjugated, y = A·a + B·b + n, where a and b hold two symbols each, and A and B each have
orthogonal columns. Aᴴy, Bᴴy, the columns' energies and AᴴB then say all that y does, whatever the number of
antennas. A signal from one antenna has its second symbol conjugated in this model.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes, Llrs, Reals, Samples
from phy.compiled.kernel import inlined, kernel
from phy.modem.matching import HALF_POWER, Matched, matched_filter
from phy.modem.modem import Modem

Value = TypeVar("Value", bound=np.generic)


class Signal(NamedTuple):
    """A signal's format, and its channel: (trials, receive antennas, send antennas, fades)."""

    modem: Modem
    channel: Samples
    gain: Reals | float = 1.0
    """An amplifying relay sends `gain` times the symbol plus Gaussian `noise` of that variance: (trials, periods)."""
    noise: Reals | float = 0.0

    @property
    def is_plain(self) -> bool:
        return isinstance(self.noise, float) and not self.noise

    @property
    def is_noise(self) -> bool:
        return isinstance(self.gain, float) and not self.gain

    def as_noise(self) -> "Signal":
        return self._replace(gain=0.0, noise=1.0)

    def alone(self, samples: Samples) -> Matched:
        """Its matched filter, as if nothing else were on the air."""
        matched = matched_filter(samples, self.channel)
        if self.is_plain:
            return matched
        correlation, energy = matched
        weight = self.gain / (1 + self.noise * energy)
        return Matched(correlation * weight, energy * (self.gain * weight))


@dataclass(frozen=True)
class Layer:
    """One of the two signals. Symbol arrays are (2 symbols, blocks); the blocks of all trials follow each other."""

    modem: Modem
    trials: int
    matched: Complexes
    energy: Reals

    def conjugated_where_due(self, symbols: Complexes) -> Complexes:
        """Convert between the symbols that were sent and those of the model, in either direction."""
        return np.stack([symbols[0], symbols[1].conj()]) if self.modem.antennas == 1 else symbols

    def to_blocks(self, llrs: Llrs) -> Llrs:
        """(trials, coded bits) to (bits of a symbol, 2 symbols, blocks)."""
        return _in_blocks(self.modem.to_planes(llrs))

    def from_blocks(self, llrs: Llrs) -> Llrs:
        symbols = np.stack([llrs[:, 0], llrs[:, 1]], axis=-1)
        return self.modem.from_planes(symbols.reshape(len(llrs), self.trials, -1))


@dataclass(frozen=True)
class Superposition:
    first: Layer
    second: Layer
    cross: Complexes
    """AᴴB: (symbol of the first, symbol of the second, blocks)."""

    @classmethod
    def of(cls, samples: Samples, first: Signal, second: Signal) -> "Superposition":
        trials, _, periods = samples.shape
        cross = np.empty((2, 2, trials, -(-periods // 2)), complex)
        _cross(first.channel, second.channel, periods, cross)
        return cls(_layer(samples, first), _layer(samples, second), cross.reshape(2, 2, -1))

    def swapped(self) -> "Superposition":
        return Superposition(self.second, self.first, np.ascontiguousarray(self.cross.swapaxes(0, 1).conj()))


def _layer(samples: Samples, signal: Signal) -> Layer:
    matched, energy = matched_filter(samples, signal.channel)
    matched, energy = _in_blocks(matched), _in_blocks(energy)
    if signal.modem.antennas == 1:
        np.conjugate(matched[1], out=matched[1])
    return Layer(signal.modem, len(samples), matched, energy)


def _in_blocks(values: NDArray[Value]) -> NDArray[Value]:
    """(..., trials, periods) to (..., 2 symbols, blocks). An odd last period gets a silent partner."""
    if values.shape[-1] % 2:
        values = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    return np.ascontiguousarray(values.reshape(*values.shape[:-2], -1, 2).swapaxes(-1, -2))


@inlined
def _columns(channel: Samples, first_fade: int, second_fade: int) -> tuple[complex, complex, complex, complex]:
    """At one antenna, how each symbol enters the two periods: (symbol 0 in 0, in 1; symbol 1 in 0, in 1)."""
    if len(channel) == 1:
        second = np.complex128(channel[0, second_fade]).conjugate() if second_fade < channel.shape[1] else 0j
        return np.complex128(channel[0, first_fade]), 0j, 0j, second
    h0, h1 = np.complex128(channel[0, first_fade]) * HALF_POWER, np.complex128(channel[1, first_fade]) * HALF_POWER
    return h0, h1.conjugate(), h1, -h0.conjugate()


@kernel("void(c8[:, :, :, ::1], c8[:, :, :, ::1], i8, c16[:, :, :, ::1])", allocates=False)
def _cross(first: Samples, second: Samples, periods: int, cross: Complexes) -> None:
    first_hold, second_hold = periods // first.shape[3], periods // second.shape[3]
    for trial in range(len(first)):
        for block in range(cross.shape[3]):
            first_fades, second_fades = fades_of_block(block, first_hold), fades_of_block(block, second_hold)
            c00 = c01 = c10 = c11 = 0j
            for antenna in range(first.shape[1]):
                a0, a1, a2, a3 = _columns(first[trial, antenna], *first_fades)
                b0, b1, b2, b3 = _columns(second[trial, antenna], *second_fades)
                c00 += a0.conjugate() * b0 + a1.conjugate() * b1
                c01 += a0.conjugate() * b2 + a1.conjugate() * b3
                c10 += a2.conjugate() * b0 + a3.conjugate() * b1
                c11 += a2.conjugate() * b2 + a3.conjugate() * b3
            cross[0, 0, trial, block], cross[0, 1, trial, block] = c00, c01
            cross[1, 0, trial, block], cross[1, 1, trial, block] = c10, c11


@inlined
def fades_of_block(block: int, hold: int) -> tuple[int, int]:
    """Of its two periods. Division is slow, so the commonest holds do without."""
    if hold <= 2:
        return (block, block) if hold == 2 else (2 * block, 2 * block + 1)
    return 2 * block // hold, (2 * block + 1) // hold
