"""The kernel that iterates. `kind` is numba's name for the number format."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Integers
from phy.compiled.kernel import kernel
from phy.turbo.layout import PADDING, Words
from phy.turbo.passes import constituent_pass

Numbers = NDArray[Any]


@cache
def iterating_kernel(name: str, kind: str, memory: int) -> Callable[..., None]:
    vectors, groups = f"{kind}[:, ::1]", f"{kind}[:, :, ::1]"
    inputs = f"i8[::1], u4[:, ::1], {groups}, {vectors}, {vectors}, i8, i8"
    working = f"{vectors}, {vectors}, {vectors}, u4[::1], {kind}[::1]"

    @kernel(
        f"void({inputs}, {working}, i8[:, ::1], b1[:, ::1], u4[:, ::1], {vectors})", variant=f"_{name}", allocates=False
    )
    def iterate(
        halves: Integers, orders: Words, lanes: Numbers, constants: Numbers, confident: Numbers, most: int, few: int,
        weights: Numbers, edges: Numbers, history: Numbers, signs: Words, least: Numbers,
        iterations: Integers, is_open: NDArray[np.bool_], decided: Words, parities_out: Numbers,
    ) -> None:  # fmt: skip
        """Each group goes on while more than a `few` lanes are open. One that closes leaves its signs in `decided`."""
        steps, width = orders.shape[1] - 2 * PADDING, lanes.shape[2]
        size, wants_parities = steps - memory, len(parities_out) > 0
        for group in range(len(lanes)):
            own, still_open = lanes[group], few + 1
            while still_open > few:
                for half in halves:
                    for lane in range(width):
                        least[lane] = confident[group, lane]
                        for tail in range(size + half * memory, steps + half * memory):
                            own[2 * tail + 1, lane] = 0
                    inputs = orders[half, PADDING:], own, own[2 * (steps + memory) + half * steps], constants
                    outputs = (
                        half == halves[-1],
                        signs,
                        least,
                        wants_parities,
                        parities_out[group * steps * wants_parities :],
                    )
                    constituent_pass(name, (steps, *inputs, weights, edges, history, *outputs))
                closing, still_open = 0, 0
                for lane in range(width):
                    if is_open[group, lane]:
                        iterations[group, lane] += 1
                        is_done = iterations[group, lane] >= most or least[lane] >= confident[group, lane]
                        is_open[group, lane] = not is_done
                        closing |= is_done << lane
                        still_open += not is_done
                for place in range(size * (closing != 0)):
                    decided[group, place] |= signs[place] & np.uint32(closing)

    return iterate
