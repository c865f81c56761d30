"""Ordinary arrays, checked: any number type, and with or without a first axis of trials."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.arrays import CERTAIN, Bits, Llrs, Reals
from phy.modem.constellation import CONSTELLATIONS, Constellation

_FAINTEST, _WIDEST_SNR_DB = 1e-37, 250.0


def as_bits(values: ArrayLike, length: int | None = None) -> Bits:
    array = _rows(values, length, "bits")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("bits must be 0 or 1")
    return np.array(array.real, np.uint8, order="C")


def as_llrs(values: ArrayLike, length: int) -> Llrs:
    array = _rows(values, length, "llrs")
    if array.dtype.kind == "c" or np.isnan(array).any():
        raise ValueError("llrs must be real numbers, and none NaN; demodulate gives them")
    if array.dtype.kind in "bu" or (array.max() == 1 and np.isin(array, (0, 1)).all()):
        raise ValueError("these look like bits, not LLRs; for hard decisions give 4.0 - 8.0 * bits")
    array = array.astype(np.promote_types(array.dtype, np.float32), copy=False)
    sizes = np.abs(array).clip(_FAINTEST, CERTAIN)  # No sign may be lost on the way to float32.
    return np.array(np.sign(array) * sizes, np.float32, order="C")


def shaped_like(given: ArrayLike, rows: NDArray[Any]) -> NDArray[Any]:
    return rows[0] if np.ndim(given) == 1 else rows


def modulate(bits: ArrayLike, modulation: str = "bpsk") -> NDArray[np.complex128]:
    """(trials, bits) to (trials, symbols), of mean power 1. QAM has the labels of 3GPP TS 38.211, and BPSK is real.

    >>> modulate([0, 0, 1, 0], "16qam") * 10**0.5
    array([3.+1.j])
    """
    (constellation, order, flips), rows = _labelling(modulation), as_bits(bits)
    if rows.shape[1] % len(order):
        raise ValueError(f"{modulation} takes {len(order)} bits a symbol, and {rows.shape[1]} is no multiple of that")
    labels = (rows.reshape(len(rows), -1, len(order))[..., order] ^ flips) @ (1 << np.arange(len(order))[::-1])
    return shaped_like(bits, constellation.points[labels])


def awgn(symbols: ArrayLike, snr_db: float, seed: Any = None) -> NDArray[np.complex128]:
    """Adds complex noise of variance 10^(−snr_db/10). `seed` may be a numpy generator."""
    noise = np.random.default_rng(seed).standard_normal((*np.shape(symbols), 2)).view(complex)[..., 0]
    return np.asarray(symbols) + noise * (0.5 / _as_ratio(snr_db)) ** 0.5


def demodulate(samples: ArrayLike, snr_db: float, modulation: str = "bpsk", channel: ArrayLike = 1) -> Llrs:
    """The LLRs of samples = channel · symbols + noise, as (trials, bits). A positive one speaks for a 0.

    They are exact but for float32's rounding, which beyond QPSK leaves an error of about 1e-6 in the smallest.
    """
    (constellation, order, flips), rows = _labelling(modulation), _rows(samples, None, "samples").astype(complex)
    if not np.isfinite(rows).all():
        raise ValueError("samples must be finite")
    snr = _as_ratio(np.clip(np.asarray(snr_db, float), -_WIDEST_SNR_DB, _WIDEST_SNR_DB))  # So the LLRs stay finite.
    try:
        fades = np.broadcast_to(np.asarray(channel, complex), rows.shape)
    except ValueError:
        shapes = f"the shape of the samples, {np.shape(samples)}, or one for each trial, {len(rows), 1}"
        raise ValueError(f"channel must be one number, or have {shapes}; not {np.shape(channel)}") from None
    if not np.isfinite(fades).all():
        raise ValueError("channel must be finite")
    llrs = np.moveaxis(constellation.demap(fades.conj() * rows * snr, abs(fades) ** 2 * snr), 0, -1)
    return shaped_like(samples, np.where(flips, -llrs, llrs)[..., np.argsort(order)].reshape(len(rows), -1))


def _as_ratio(snr_db: ArrayLike) -> Reals:
    """In float64, since a float16 would overflow, and an unsigned integer wrap around."""
    if np.isnan(decibels := np.asarray(snr_db, float)).any():
        raise ValueError("snr_db must be a number, not NaN")
    return 10 ** (decibels / 10)


def _labelling(modulation: str) -> tuple[Constellation, NDArray[np.int64], Bits]:
    """Which of the standard's bits each of ours is, and whether it is inverted."""
    if (constellation := CONSTELLATIONS.get(str(modulation).lower())) is None:
        raise ValueError(f"modulation is one of {', '.join(CONSTELLATIONS)}, not {modulation}")
    axes = len(constellation.parts)
    order = np.arange(constellation.bits).reshape(-1, axes).T.ravel()
    return constellation, order, ((order >= 2) & (axes == 2)).astype(np.uint8)


def _rows(values: ArrayLike, length: int | None, name: str) -> NDArray[Any]:
    array, size = np.asarray(values), length or "n"
    if array.ndim not in (1, 2) or not array.size or length not in (None, array.shape[-1]):
        raise ValueError(f"{name} must have the shape ({size},) or (trials, {size}), not {array.shape}")
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be numbers, not {array.dtype}")
    return np.atleast_2d(array)
