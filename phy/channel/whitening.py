"""Making Gaussian noise from known directions white again. A receiver loses nothing by that."""

import math
from collections.abc import Sequence

import numpy as np

from phy.arrays import Reals, Samples


class Whitener:
    """For noise that has the variance `white` in each trial, and a further source behind each of the `channels`.

    It holds still for each space-time block of `block` periods, with the mean covariance of that block.

    >>> one = np.ones((1, 1, 1, 1), np.complex64)
    >>> float(Whitener(np.ones(1), [3**0.5 * one], periods=4, block=1).applied(one).real.round(3).item())
    0.5
    """

    def __init__(self, white: Reals, channels: Sequence[Samples], periods: int, block: int) -> None:
        self._steps = 1
        self._factors: Reals = white[:, None] ** -0.5
        self._matrices: Samples | None = None
        if not channels:
            return
        steps = math.lcm(*(channel.shape[-1] for channel in channels))
        changes_within_blocks = periods // steps % block != 0
        steps = periods if changes_within_blocks else steps
        sources = np.concatenate([_at_steps(channel, steps) for channel in channels], axis=2).astype(complex)
        covariance = np.einsum("tasn,tbsn->tnab", sources, sources.conj())
        if changes_within_blocks:
            covariance = covariance.reshape(len(white), -1, block, *covariance.shape[2:]).mean(axis=2)
        self._steps = covariance.shape[1]
        if covariance.shape[-1] == 1:
            self._factors = (white[:, None] + covariance[..., 0, 0].real) ** -0.5
            return
        powers, directions = np.linalg.eigh(covariance)
        scales = (white[:, None, None] + powers.clip(0)) ** -0.5
        self._matrices = (directions * scales[..., None, :]) @ directions.conj().swapaxes(-1, -2)

    def applied(self, values: Samples) -> Samples:
        """To (trials, receive antennas, anything, fades or periods)."""
        values = _at_steps(values, math.lcm(values.shape[-1], self._steps))
        by_step = values.reshape(*values.shape[:3], self._steps, -1)
        if self._matrices is None:
            whitened = by_step * self._factors.astype(np.float32)[:, None, None, :, None]
        else:
            whitened = np.einsum("tnab,tbsnh->tasnh", self._matrices, by_step)
        return np.ascontiguousarray(whitened, np.complex64).reshape(values.shape)


def _at_steps(values: Samples, steps: int) -> Samples:
    return values if values.shape[-1] == steps else np.repeat(values, steps // values.shape[-1], axis=-1)
