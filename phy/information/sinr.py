"""The signal-to-interference-and-noise ratio of a signal among Gaussian ones, from the channels alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Reals, Samples
from phy.detection.mixture import columns, whitened


def sinr(wanted: Samples, others: Sequence[tuple[Samples, Reals]] = (), *, is_mmse: bool = True) -> Reals:
    """(trials, fades), behind the MMSE filter or else the matched one. Each other signal has a channel and a power.

    >>> one = np.ones((1, 1, 1, 1), np.complex64)
    >>> sinr(3 * one, [(2 * one, np.ones((1, 1)))])
    array([[1.8]])
    """
    if not others:
        return _power(wanted)
    if all(channel.shape[1:3] == (1, 1) for channel in (wanted, *(channel for channel, _ in others))):
        return ratio(_power(wanted), added(np.ones((1, 1)), *(times(_power(h), power) for h, power in others)))
    block = max(channel.shape[2] for channel in (wanted, *(channel for channel, _ in others)))
    steps = block * math.lcm(wanted.shape[-1], *(part.shape[-1] for other in others for part in other))
    matrices = [columns(channel, block, steps) for channel in (wanted, *(channel for channel, _ in others))]
    powers = [np.broadcast_to(stretched(power, steps), (len(wanted), steps)) for _, power in others]
    own, rest = matrices[0], np.concatenate(matrices[1:], axis=-1)
    variances = np.concatenate([power.reshape(len(wanted), -1, block) for power in powers], axis=-1)
    if is_mmse:
        # The filter can leave a block's two symbols coupled; this is the SINR that carries as much as they do.
        gram = own.conj().swapaxes(-1, -2) @ whitened(rest, variances, own)
        return np.expm1(np.linalg.slogdet(np.eye(block) + gram)[1] / block).clip(0)
    energy = (abs(own) ** 2).sum(axis=-2)
    leaked = (abs(own.conj().swapaxes(-1, -2) @ rest) ** 2 * variances[..., None, :]).sum(axis=-1)
    return (energy**2 / np.maximum(energy + leaked, np.finfo(float).tiny)).reshape(len(wanted), -1)


def stretched(values: Reals, steps: int) -> Reals:
    """Values that share a transmission equally, (trials, fades), at a finer step."""
    return values if values.shape[1] in (1, steps) else np.repeat(values, steps // values.shape[1], axis=1)


def resampled(values: Reals, periods: int, wanted: int) -> Reals:
    """Values that share so many periods equally, for each of the first `wanted`. Any further ones repeat the last."""
    return values[:, np.arange(wanted).clip(max=periods - 1) * values.shape[1] // periods]


def aligned(*values: NDArray[Any]) -> list[NDArray[Any]]:
    """At one step, unless they hold for the whole transmission."""
    steps = math.lcm(*(each.shape[1] for each in values))
    return [stretched(each, steps) for each in values]


def added(*values: NDArray[Any]) -> NDArray[Any]:
    first, *others = aligned(*values)
    return sum(others, first)


def times(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    return np.multiply(*aligned(first, second))


def ratio(first: Reals, second: Reals) -> Reals:
    return np.divide(*aligned(first, second))


def _power(channel: Samples) -> Reals:
    squares = np.square(channel.real, dtype=float)
    squares += np.square(channel.imag, dtype=float)
    return squares[:, 0, 0] if squares.shape[1:3] == (1, 1) else squares.sum(axis=(1, 2)) / channel.shape[2]
