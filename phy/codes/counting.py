"""Counting wrong bits."""

import numpy as np

from phy.arrays import Bits, Integers
from phy.compiled.kernel import kernel


def differences(decided: Bits, truth: Bits) -> Integers:
    """The Hamming distance in each trial. Any decision but 0 counts as a 1."""
    if decided.shape[1] == 1:
        return ((decided[:, 0] != 0) ^ truth[:, 0]).astype(np.int64)
    bits = decided if decided.dtype == np.uint8 else decided != 0
    return _differences(*(np.require(each, np.uint8, ["C", "W"]) for each in (bits, truth)))


@kernel("i8[::1](u1[:, ::1], u1[:, ::1])")
def _differences(decided: Bits, truth: Bits) -> Integers:
    counts = np.empty(len(decided), np.int64)
    for trial in range(len(decided)):
        own, right, count = decided[trial], truth[trial], np.int32(0)
        for place in range(len(own)):
            count = np.int32(count + ((own[place] != 0) != (right[place] != 0)))
        counts[trial] = count
    return counts
