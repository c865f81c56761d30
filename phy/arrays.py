"""Names for the arrays that the physical layer passes around."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Llrs = NDArray[np.float32]
Samples = NDArray[np.complex64]
Indices = NDArray[np.int32]
Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

Trials = NDArray[np.bool_]
"""Yes or no, for each trial."""
Rows = NDArray[np.int64]
"""The trial of each row of an array."""
Times = NDArray[np.int64] | int
"""In symbol periods: one for all trials, or one for each."""

CERTAIN = 1e30
"""The LLR that stands for infinity. It is finite so that sums and differences never give NaN."""


def hard_decisions(llrs: Llrs) -> Bits:
    return (llrs < 0).view(np.uint8)
