"""Making Gaussian noise from known directions white again. A receiver loses nothing by that."""

import math
from collections.abc import Sequence

import numpy as np

from phy.arrays import Complexes, Reals, Samples


class Whitener:
    """For white noise of the variance `white`, (trials, fades), and a further source behind each of the `channels`.

    It holds still for each space-time block of `block` periods, with the mean covariance of that block.

    >>> one = np.ones((1, 1, 1, 1), np.complex64)
    >>> float(Whitener(np.ones((1, 1)), [3**0.5 * one], periods=4, block=1).applied(one).real.round(3).item())
    0.5
    """

    def __init__(self, white: Reals, channels: Sequence[Samples], periods: int, block: int) -> None:
        steps = math.lcm(white.shape[1], *(channel.shape[-1] for channel in channels))
        together = block if periods // steps % block else 1
        steps = periods if together > 1 else steps
        self._steps = steps // together
        white = _at_steps(white, steps).reshape(len(white), -1, together).mean(axis=2)
        self._factors: Reals = white**-0.5
        self._directions: Complexes | None = None
        if not channels:
            return
        joined = np.concatenate([_at_steps(channel, steps) for channel in channels], axis=2).astype(complex)
        trials, antennas = joined.shape[:2]
        by_step = joined.reshape(trials, antennas, -1, self._steps, together).transpose(0, 3, 1, 2, 4)
        sources = by_step.reshape(trials, self._steps, antennas, -1) / math.sqrt(together)
        if antennas == 1:
            self._factors = (white + (abs(sources[:, :, 0]) ** 2).sum(axis=2)) ** -0.5
            return
        # Only the sources' own directions need another factor, so no matrix grows with the antennas' square.
        self._directions, amplitudes, _ = np.linalg.svd(sources, full_matrices=False)
        self._changes: Reals = (white[..., None] + amplitudes**2) ** -0.5 - self._factors[..., None]

    def applied(self, values: Samples) -> Samples:
        """To (trials, receive antennas, anything, fades or periods)."""
        values = _at_steps(values, math.lcm(values.shape[-1], self._steps))
        by_step = values.reshape(*values.shape[:3], self._steps, -1)
        factors = self._factors[:, None, None, :, None]
        if self._directions is None:
            whitened = by_step * factors.astype(np.float32)
        else:
            along = np.einsum("tnad,tasnh->tndsh", self._directions.conj(), by_step) * self._changes[..., None, None]
            whitened = by_step * factors + np.einsum("tnad,tndsh->tasnh", self._directions, along)
        return np.ascontiguousarray(whitened, np.complex64).reshape(values.shape)


def _at_steps(values: np.ndarray, steps: int) -> np.ndarray:
    return values if values.shape[-1] == steps else np.repeat(values, steps // values.shape[-1], axis=-1)
