"""Rayleigh fading that is correlated in time, by Clarke's model: a sum of waves that arrive from all around."""

import numpy as np

from phy.arrays import Complexes, Samples, Times
from phy.compiled.kernel import kernel
from phy.randomness import Randomness, RowStreams

WAVES = 64
"""Equal in power, so that every long frame has unit mean power. Deep fades are 1/(2 · WAVES) too rare."""
_LINKS_AT_ONCE = 1 << 12


def scattered(generator: Randomness, shape: tuple[int, ...], doppler: float, start: Times, step: int) -> Samples:
    """Fades at the times `start`, `start + step` … along the last axis; `doppler` is in cycles a unit of time.

    Generators in the same state give the same process, so separate calls can sample one link at different times.
    """
    links = int(np.prod(shape[1:-1]))
    if isinstance(generator, RowStreams):
        offsets, phases = generator.random((shape[0], 2, links, WAVES)).swapaxes(0, 1).reshape(2, -1, WAVES)
    else:
        offsets, phases = generator.random((2, shape[0] * links, WAVES))
    start = np.repeat(np.broadcast_to(start, shape[0]), links)[:, None]
    fades = np.empty((len(offsets), shape[-1]), np.complex64)
    for first in range(0, len(fades), _LINKS_AT_ONCE):
        some = slice(first, first + _LINKS_AT_ONCE)
        speeds = 2 * np.pi * doppler * np.cos(np.pi * (np.arange(WAVES) + offsets[some]) / WAVES)
        waves = np.exp(1j * (2 * np.pi * phases[some] + speeds * start[some])) / np.sqrt(WAVES)
        _sum_waves(waves, np.exp(1j * speeds * step), fades[some])
    return fades.reshape(shape)


def leaked_share(doppler: float) -> float:
    """Of a subcarrier's power, which goes to the others. `doppler` is over their spacing, and well below 1."""
    return min((np.pi * doppler) ** 2 / 6, 1.0)


@kernel("void(c16[:, ::1], c16[:, ::1], c8[:, ::1])")
def _sum_waves(waves: Complexes, turns: Complexes, fades: Samples) -> None:
    for link in range(len(fades)):
        for t in range(fades.shape[1]):
            total = 0j
            for wave in range(waves.shape[1]):
                total += waves[link, wave]
                waves[link, wave] *= turns[link, wave]
            fades[link, t] = total
