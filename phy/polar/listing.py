"""The kernel of the list decoder. A list of one is successive cancellation."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Integers, Llrs
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH
from phy.compiled.transposition import RUN, runs_to_lanes
from phy.polar.steps import (
    LANES,
    VECTORS,
    check_sums,
    go_left,
    go_right,
    move_bits,
    to_ratios,
    update_doubts,
    weigh_leaf,
)
from phy.polar.tree import EVEN, FREE, FROZEN, JOIN, LARGEST_LEAF, LEFT, REPEATED, RIGHT

Words = NDArray[np.uint32]

_SIGNATURE = (
    "void(f4[:, ::1], i8[::1], i8[:, ::1], i8[::1], u4[::1], i8, i8, f4[:, ::1], f4[:, :, ::1], u4[::1],"
    " u4[:, ::1], f4[:, ::1], u1[:, ::1], b1[::1], f4[::1])"
)


@cache
def listing_kernel(reach: int) -> Callable[..., None]:
    text = str(reach)

    @kernel(_SIGNATURE, variant=f"_{reach}", allocates=False)
    def decode(
        llrs: Llrs, trials: Integers, walk: Integers, info_at: Integers, terms: Words, paths: int, room: int,
        ratios: Llrs, values: Llrs, bits: Words, words: Words, floats: Llrs,
        messages: Bits, passes: NDArray[np.bool_], doubts_out: Llrs,
    ) -> None:  # fmt: skip
        """Each of the `trials` has `room` lanes for its `paths`. A path's cost is −ln of its probability."""
        size, rows, levels = llrs.shape[1], values.shape[1], walk[0, 1] + 1
        starts, sums, flips = words[0], words[1], words[2:4].reshape(-1)
        origins, of_left = words[4:], words[4 + levels :]
        costs, rivals, doubts, totals, weakest = floats[0], floats[1], floats[2], floats[3:5], floats[5:]
        keys = weakest.view(np.uint32)
        for first_trial in range(0, len(trials), LANES // room):
            count = min(LANES // room, len(trials) - first_trial)
            for lane in range(LANES):
                costs[lane], doubts[lane] = np.inf if lane % room else 0, 0
                starts[lane] = min(lane // room, count - 1) * ratios.shape[1]
            for number in range(count):
                to_ratios("", (size // WIDTH, llrs[trials[first_trial + number]], ratios[number]))
            for place in range(0, size, RUN):
                for vector in range(VECTORS):
                    runs_to_lanes("", (ratios[0, place:], starts[vector * WIDTH :], values[vector, size + place]))
            for step in range(len(walk)):
                kind, level, first = walk[step, 0], walk[step, 1], walk[step, 2]
                span, half, own, origin = 1 << level, 1 << level >> 1, bits[first:], origins[level]
                if kind == LEFT:
                    go_left("", (values, rows, half))
                elif kind == RIGHT:
                    for lane in range(LANES):
                        of_left[level, lane] = origins[level - 1, lane]
                    go_right(text, (values, rows, half, own, of_left[level]))
                elif kind == JOIN:
                    move_bits("", (own, half * (paths > 1), origins[level - 1]))
                    _add_halves(own, half)
                    for lane in range(LANES):
                        origin[lane] = of_left[level, origins[level - 1, lane]]
                else:
                    depth = min(span, max(paths, 2) - (kind == FREE)) if kind >= FREE else 0
                    weigh_leaf("", (values, rows, span, depth, own, costs, totals, weakest))
                    depth += _constrain(kind, own, span, costs, totals, weakest, origin, flips)
                    if paths == 1:
                        _weigh_decision(kind, span, costs, weakest, flips, rivals)
                        update_doubts("", (costs, rivals, doubts))
                        for lane in range(LANES):
                            costs[lane] = 0
                    for lane in range(0, count * room * (paths > 1), room):
                        _branch(kind == EVEN, depth, lane, lane + paths, costs, weakest, origin, flips, rivals, sums)
                    move_bits("", (own, span * (paths > 1 and kind != FROZEN), origin))
                    _flip(kind == REPEATED, own, span, keys, origin, flips)
            _transform(bits)
            for place in range(len(info_at)):
                bits[place] = bits[np.uint64(info_at[place])]
            check_sums("", (bits, terms, len(terms), sums))
            for number in range(count):
                best, trial = number * room, trials[first_trial + number]
                for lane in range(best, best + paths):
                    if costs[lane] < np.inf and (sums[lane] == 0, -costs[lane]) > (sums[best] == 0, -costs[best]):
                        best = lane
                passes[trial], doubts_out[trial] = sums[best] == 0, doubts[best]
                for place in range(len(info_at)):
                    messages[trial, place] = np.uint32(bits[place] >> np.uint32(best)) & np.uint32(1)

    return decode


@inlined
def _constrain(
    kind: int, bits: Words, span: int, costs: Llrs, totals: Llrs, weakest: Llrs, origin: Words, flips: Words
) -> int:
    """Each path takes the likeliest word that the leaf allows. It gives 1 if it has put a choice into `weakest`."""
    word = np.uint32(0)
    for lane in range(LANES):
        origin[lane], flips[lane] = lane, 0
    if kind == EVEN:
        for row in range(span):
            word ^= bits[row]
        for lane in range(LANES):
            flips[lane] = word >> lane & 1
            costs[lane] += weakest[0, lane] if flips[lane] else np.float32(0)
    elif kind != FREE:
        for lane in range(LANES):
            of_zeros, of_ones = totals[0, lane], totals[1, lane]
            takes_ones = (kind == REPEATED) & (of_ones < of_zeros)
            word |= np.uint32(takes_ones << lane)
            costs[lane] += of_ones if takes_ones else of_zeros
            weakest[0, lane] = abs(of_ones - of_zeros)
        for row in range(span):
            bits[row] = word
    return int(kind == REPEATED)


@inlined
def _weigh_decision(kind: int, span: int, costs: Llrs, weakest: Llrs, flips: Words, margins: Llrs) -> None:
    """For `update_doubts`. A lone path needs no running cost, so `costs` has this leaf's, and becomes its surprise."""
    frozen = span - (kind == REPEATED) if kind < FREE else int(kind == EVEN)
    for lane in range(LANES):
        costs[lane] -= np.float32(frozen * np.log(2))
        margins[lane] = np.inf if kind == FROZEN else weakest[0, lane]
    for lane in range(LANES * (kind == EVEN)):
        margins[lane] = weakest[1, lane] + (-weakest[0, lane] if flips[lane] else weakest[0, lane])


@inlined
def _branch(
    is_even: bool, depth: int, start: int, end: int,
    costs: Llrs, weakest: Llrs, origin: Words, flips: Words, rivals: Llrs, rival_origin: Words,
) -> None:  # fmt: skip
    """Each weak bit in turn gives each path a rival that flips it, and the best rivals replace the worst paths.

    `flips` has a bit for each rank. To keep an even parity, a rival flips the weakest bit too.
    """
    lanes = range(np.uint64(start), np.uint64(end))
    for rank in range(int(is_even), depth):
        for lane in lanes:
            source = rival_origin[lane] = origin[lane]
            flips[lane + np.uint64(LANES)] = flips[lane] ^ (1 << rank | is_even)
            of_parity = weakest[0, source] * np.float32(is_even * (1 - 2 * (flips[lane] & 1)))
            rivals[lane] = costs[lane] + weakest[np.uint64(rank), source] + of_parity
        replaced = 0
        while True:
            best = worst = np.uint64(start)
            least, most = rivals[best], costs[worst]
            for lane in lanes:
                best, least = np.uint64(lane) if rivals[lane] < least else best, min(least, rivals[lane])
                worst, most = np.uint64(lane) if costs[lane] > most else worst, max(most, costs[lane])
            if least >= most:
                break
            costs[worst], origin[worst], flips[worst] = least, rival_origin[best], flips[best + np.uint64(LANES)]
            rivals[best], replaced = np.inf, replaced + 1
        if not replaced:  # Stronger bits would cost still more.
            return


@inlined
def _flip(flips_all: bool, bits: Words, span: int, keys: Words, origin: Words, flips: Words) -> None:
    if flips_all:
        word = np.uint32(0)
        for lane in range(LANES):
            word |= np.uint32(flips[lane] << lane)
        for row in range(span):
            bits[row] ^= word
        return
    ranks = np.uint32(0)
    for lane in range(LANES):
        ranks |= flips[lane]
    for rank in range(LANES):
        if ranks >> rank == 0:
            return
        for lane in range(LANES):
            bits[keys[rank, origin[lane]] & LARGEST_LEAF - 1] ^= (flips[lane] >> rank & 1) << lane


@inlined
def _add_halves(bits: Words, half: int) -> None:
    for row in range(half):
        bits[row] ^= bits[np.uint64(row + half)]


@inlined
def _transform(bits: Words) -> None:
    """From a codeword to its inputs."""
    half = 1
    while half < len(bits):
        for first in range(0, len(bits), 2 * half):
            _add_halves(bits[first:], half)
        half *= 2
