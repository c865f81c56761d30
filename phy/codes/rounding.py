"""From LLRs to 16-bit integers. Min-sum and max-log are the same at any scale, so each trial gets one of its own."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.kernel import kernel

_STRONG = np.float32(32)


@kernel("f4[::1](f4[:, ::1], f8)")
def units_for(llrs: Llrs, typical: float) -> Llrs:
    """The integer for an LLR of 1 that makes a mean input `typical`. Unknown and certain bits do not count."""
    units, step = np.empty(len(llrs), np.float32), 7 if llrs.shape[1] > 500 else 1
    for trial in range(len(llrs)):
        total, count = 0.0, 0
        for place in range(0, llrs.shape[1], step):
            size = abs(llrs[trial, np.uint64(place)])
            counts = (size > 0) & (size < np.inf)
            total += min(size, _STRONG) * counts
            count += counts
        units[trial] = typical / max(total / count if count else _STRONG, 1e-20)
    return units


@kernel("i2[:, ::1](f4[:, ::1], f4[::1], f4)")
def rounded(llrs: Llrs, units: Llrs, largest: float) -> NDArray[np.int16]:
    values = np.empty(llrs.shape, np.int16)
    for trial in range(len(llrs)):
        own, out, unit = llrs[trial], values[trial], units[trial]
        for place in range(len(own)):
            out[place] = np.int32(np.rint(min(max(own[place] * unit, -largest), largest)))
    return values
