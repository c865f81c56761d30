"""Sum-product in float64, for the few frames whose LLRs are too unequal for the fast decoder's range."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Llrs, Reals
from phy.compiled.kernel import inlined, kernel
from phy.ldpc.matrix import Matrix

_CHANNEL_LIMIT, _MESSAGE_LIMIT, _POSTERIOR_LIMIT = 280.0, 140.0, 700.0
"""As LLRs. As a likelihood ratio, the last fills float64's range. It has room for five messages."""
_LANES = 16


def decode_wide(matrix: Matrix, llrs: Llrs, most: int, *, floods: bool) -> tuple[Bits, NDArray[np.int64]]:
    """Every column's bit, and the iterations after which the checks were met, or 0 if they never were."""
    ones = matrix.to_sparse()
    starts, columns = ones.indptr.astype(np.int64), ones.indices.astype(np.int64)
    bits, iterations = np.zeros(llrs.shape, np.uint8), np.zeros(len(llrs), np.int64)
    for first in range(0, len(llrs), _LANES):
        group = slice(first, first + _LANES)
        ratios = np.exp(np.array(llrs[group].T, float, order="C").clip(-_CHANNEL_LIMIT, _CHANNEL_LIMIT))
        messages = np.ones((len(columns), ratios.shape[1]))
        for iteration in range(1, most + 1):
            _update_checks(starts, columns, ratios.copy() if floods else ratios, ratios, messages)
            decided = (ratios < 1).view(np.uint8)
            are_newly_met = ~(ones @ decided & 1).any(axis=0) & (iterations[group] == 0)
            bits[group][are_newly_met] = decided.T[are_newly_met]
            iterations[group][are_newly_met] = iteration
            if iterations[group].all():
                break
    return bits, iterations


@kernel("void(i8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _update_checks(starts: Any, columns: Any, old: Reals, new: Reals, messages: Reals) -> None:
    """One iteration on likelihood ratios, (columns or edges, trials). It reads `old`, which is `new` if layered."""
    lanes, degree = new.shape[1], np.diff(starts).max()
    inputs, before, after = np.empty((degree, lanes)), np.empty((degree + 1, lanes)), np.empty(lanes)
    before[0] = sure = np.exp(_MESSAGE_LIMIT)
    low, high = np.exp(-_POSTERIOR_LIMIT), np.exp(_POSTERIOR_LIMIT)
    for row in range(len(starts) - 1):
        first, count = starts[row], starts[row + 1] - starts[row]
        for place in range(count):
            posterior, last, own = old[columns[first + place]], messages[first + place], inputs[place]
            so_far, with_own = before[place], before[place + 1]
            for lane in range(lanes):
                own[lane] = min(max(posterior[lane] / last[lane], 1 / sure**2), sure**2)
            for lane in range(lanes):
                with_own[lane] = _ratio_of_xor(so_far[lane], own[lane])
        after[:] = sure**2
        for place in range(count - 1, -1, -1):
            posterior, last = new[columns[first + place]], messages[first + place]
            so_far, own = before[place], inputs[place]
            for lane in range(lanes):
                message = _ratio_of_xor(so_far[lane], after[lane])
                updated = posterior[lane] * (message / last[lane])
                fits = (low < updated) & (updated < high)  # As in the fast decoder, or the update is left out.
                posterior[lane] = updated if fits else posterior[lane]
                last[lane] = message if fits else last[lane]
            for lane in range(lanes):
                after[lane] = _ratio_of_xor(after[lane], own[lane])


@inlined
def _ratio_of_xor(first: float, second: float) -> float:
    """Exact at any size, where a product of tanh(LLR/2) rounds to 1."""
    return (1 + first * second) / (first + second)
