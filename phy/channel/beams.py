"""Arrays and reflecting surfaces. A channel is (trials, receive antennas, send antennas, times, subcarriers)."""

import math

import numpy as np

from phy.arrays import Reals, Samples

_ENTRIES_AT_ONCE = 1 << 18


def correlate_antennas(fades: Samples, neighbours: float) -> None:
    """In place: independent Gaussian fades get the correlation `neighbours`^|i − j| at both ends."""
    kept, fresh = np.float32(neighbours), np.float32(math.sqrt(1 - neighbours**2))
    for axis in (1, 2):
        by_antenna = np.moveaxis(fades, axis, 0)
        for antenna in range(1, len(by_antenna)):
            by_antenna[antenna] *= fresh
            by_antenna[antenna] += kept * by_antenna[antenna - 1]


def powers(values: Samples) -> Reals:
    return np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)


def through(channel: Samples, weights: Samples) -> Samples:
    """The channel of one stream that the antennas send with these weights, (trials, antennas, times, subcarriers)."""
    return np.einsum("trsnk,tsnk->trnk", channel, weights)[:, :, None]


def dominant_beams(channel: Samples) -> Samples:
    """The weights of norm 1 that bring the most power. They give the first receive antenna the phase 0."""
    matrices = np.moveaxis(channel, (1, 2), (3, 4))
    flat = matrices.reshape(-1, *matrices.shape[3:])
    at_once = max(_ENTRIES_AT_ONCE // flat[0].size, 1)
    beams = np.concatenate([_dominant(flat[first : first + at_once]) for first in range(0, len(flat), at_once)])
    return np.moveaxis(beams.reshape(*matrices.shape[:3], -1), 3, 1)


def _dominant(matrices: Samples) -> Samples:
    _, receivers, senders = matrices.shape
    precise = matrices.astype(complex)
    adjoint = precise.conj().swapaxes(1, 2)
    if receivers == 1:
        beams = adjoint[:, :, 0]
    elif receivers < senders:
        beams = (adjoint @ np.linalg.eigh(precise @ adjoint)[1][:, :, -1:])[:, :, 0]
    else:
        beams = np.linalg.eigh(adjoint @ precise)[1][:, :, -1]
    if receivers > 1:
        beams = beams * np.exp(-1j * np.angle((precise[:, 0] * beams).sum(axis=1, keepdims=True)))
    norms = np.linalg.norm(beams, axis=1, keepdims=True)
    beams[norms[:, 0] == 0, 0] = 1  # Any beam serves a channel of 0.
    return np.asarray(beams / np.where(norms > 0, norms, 1), np.complex64)


def aligning_turns(by_element: Samples, direct: Samples, phase_bits: int | None) -> Samples:
    """Factors of magnitude 1 that bring each element's path into phase with the direct one."""
    turns = direct * by_element.conj()
    if phase_bits:
        step = 2 * math.pi / 2**phase_bits
        levels = np.exp(1j * step * np.arange(2**phase_bits)).astype(np.complex64)
        return levels[np.rint(np.angle(turns) / step).astype(np.int64) % len(levels)]
    turns[turns == 0] = 1
    return turns / abs(turns)


def reflected(into: Samples, turns: Samples, onward: Samples) -> Samples:
    """The channel by way of a surface. Its `turns` are (trials, elements, times)."""
    if onward.size < into.size:
        onward = onward * turns[:, None, :, :, None]
    else:
        into = into * turns[:, :, None, :, None]
    return np.einsum("trenk,tesnk->trsnk", onward, into)
