"""The kernel that carries the recursions from window to window.

Only the metrics at the windows' edges are kept. The backward sweep works out each window's forward metrics again,
which is faster than fetching a whole frame's from memory.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH
from phy.trellis.domains import Domain
from phy.trellis.structure import Trellis
from phy.trellis.window import backward_window, forward_window, specialisation

Metrics = NDArray[np.float32]

_SIGNATURE = (
    "b1(b1, b1, i8[::1], b1[:, ::1], f4[:, :, ::1], f4[:, :, :, ::1], f4[::1], f4[:, :, :, ::1],"
    " f4[:, :, ::1], f4[:, :, ::1], f4[:, ::1], f4[:, ::1], f4[:, :, ::1], f4[:, :, :, ::1], b1, f4[::1])"
)


@cache
def sweep_kernel(trellis: Trellis, domain: Domain) -> Callable[..., bool]:
    name = specialisation(trellis, domain)
    absolute, relative = domain.tolerance
    size = trellis.states * WIDTH

    @kernel(_SIGNATURE, variant=f"_{name}", allocates=False)
    def sweep(
        backward: bool,
        repairing: bool,
        edges: NDArray[np.int64],
        frame_ends: NDArray[np.bool_],
        info: Llrs,
        coded: Llrs,
        limit: Llrs,
        weights: Metrics,
        alphas: Metrics,
        betas: Metrics,
        history: Metrics,
        running_betas: Metrics,
        info_out: Llrs,
        coded_out: Llrs,
        wants_coded: bool,
        agreement: Metrics,
    ) -> bool:
        """Sweep each group of lanes. A repair stops at the first edge it leaves as it was; True if all did.

        `edges` gives the step at each edge, and `frame_ends[edge, lane]` where a lane's β is fixed.
        `alphas` and `betas` are (groups, edges, states · lanes).
        """
        windows, all_settled, weighs = len(edges) - 1, True, not (backward or repairing)
        for group in range(len(info)):
            settled = False
            for count in range(windows):
                w = windows - 1 - count if backward else count
                first, steps = edges[w], edges[w + 1] - edges[w]
                inputs, window = (info[group, first], coded[group, first], limit), (weights[group, first], history)
                _copy(alphas[group, w], history[0], size)
                forward_window(name, (steps, *window, *inputs, weighs, not backward))
                if backward:
                    _copy(betas[group, w + 1], running_betas[steps & 1], size)
                    outputs = (info_out[group, first], coded_out[group, first], wants_coded, agreement)
                    backward_window(name, (steps, *window, running_betas, *inputs, *outputs))
                    _keep_lanes(frame_ends[w], betas[group, w], running_betas[0])
                    new, old = running_betas[0], betas[group, w]
                else:
                    new, old = history[steps], alphas[group, w + 1]
                settled = repairing and _are_close(new, old, absolute, relative)
                _copy(new, old, size)
                if settled:
                    break
            all_settled &= settled
        return all_settled

    return sweep


@inlined
def _copy(source: Metrics, target: Metrics, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@inlined
def _keep_lanes(lanes: NDArray[np.bool_], old: Metrics, new: Metrics) -> None:
    for lane in range(WIDTH):
        if lanes[lane]:
            for index in range(lane, len(old), WIDTH):
                new[index] = old[index]


@inlined
def _are_close(new: Metrics, old: Metrics, absolute: float, relative: float) -> bool:
    close = True
    for index in range(len(old)):
        close &= abs(new[index] - old[index]) <= absolute + relative * abs(old[index])
    return close
