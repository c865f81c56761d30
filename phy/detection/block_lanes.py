"""Space-time blocks side by side on SIMD lanes, as (groups, values of a block, lanes)."""

from collections.abc import Sequence

import numpy as np

from phy.arrays import Llrs, Reals
from phy.compiled.lanes import WIDTH

_GROUPS_AT_ONCE = 256  # They stay in the cache while each row adds its part.


def to_lanes(rows: Sequence[Reals | Llrs] | Llrs) -> Llrs:
    """Each row has one value of every block."""
    whole, left = divmod(len(rows[0]), WIDTH)
    lanes = np.empty((whole + bool(left), len(rows), WIDTH), np.float32)
    lanes[whole:] = 0
    in_vectors = [row[: whole * WIDTH].reshape(whole, WIDTH) for row in rows]
    for first in range(0, whole, _GROUPS_AT_ONCE):
        part = slice(first, min(first + _GROUPS_AT_ONCE, whole))
        np.stack([row[part] for row in in_vectors], axis=1, out=lanes[part])
    for index, row in enumerate(rows):
        lanes[whole:, index, :left] = row[whole * WIDTH :]
    return lanes


def codeword_from(lanes: Llrs, trials: int, blocks: int, coded_bits: int) -> Llrs:
    """From the LLRs of each block's bits. `blocks` counts those of all trials."""
    return lanes.swapaxes(1, 2).reshape(-1, lanes.shape[1])[:blocks].reshape(trials, -1)[:, :coded_bits]
