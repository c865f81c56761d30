"""A plain array of measured gains, as the text that a scenario keeps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.arrays import Samples
from phy.channel.recording import MOST_SAMPLES, Recording, Series
from sim.basics.errors import InputError, warn


def packed_gains(values: ArrayLike, origin: str) -> str:
    """Complex numbers are fades, and real ones are gains in power."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iufc" or max(array.shape, default=0) != array.size:
        raise InputError(
            f"{origin} must hold one row of numbers, and not {array.dtype} of the shape {array.shape}. For times, or"
            " for several links, give a CSV file with a header"
        )
    if array.dtype.kind == "c":
        return Recording({(): Series(checked_fades(array.ravel(), origin))}).packed()
    fades = checked_fades(amplitudes_of(array.ravel(), origin), origin)
    warn(f"{origin}: its real numbers are read as gains in power. For amplitudes, make them complex")
    return Recording({(): Series(fades)}).packed()


def amplitudes_of(gains: NDArray[np.number], origin: str) -> NDArray[np.float64]:
    if (gains < 0).any():
        raise InputError(f"{origin} has a negative gain, {gains.min():g}; give decibels in a column gain_db of a CSV")
    return np.sqrt(gains, dtype=float)


def checked_fades(fades: NDArray[np.number], origin: str) -> Samples:
    check_samples(len(fades), origin)
    if len(wrong := np.flatnonzero(~(np.abs(fades) < 1e9))):
        raise InputError(f"{origin}: sample {wrong[0] + 1} is no finite gain below 180 dB; remove it, or fill it in")
    return fades.astype(np.complex64)


def check_samples(count: int, origin: str) -> None:
    if not 0 < count <= MOST_SAMPLES:
        raise InputError(f"{origin} has {count:,} samples, and a trace takes 1 to {MOST_SAMPLES:,}")
