"""The kernel that iterates. A trial whose checks are met leaves its slot at once, and the next one takes it."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from phy.codes.iteration import LEAST_GAIN, SAMPLE
from phy.compiled.kernel import inlined, kernel
from phy.compiled.lanes import WIDTH
from phy.compiled.shorts import SHORT_WIDTH
from phy.ldpc.checks import find_unmet, update_checks

_LOOK_EVERY = 4
_SIGNATURE = (
    "void({0}[:, ::1], {0}[:, ::1], i8[::1], b1[::1], i8, i8, b1, i8, i8, u4[::1], u4[::1], u4[::1], u4[::1],"
    " {0}[::1], {0}[::1], {0}[:, ::1], {1}[::1], {0}[::1], i8, i8, i8[::1], u4[::1], f8[::1], i8[::1])"
)


@cache
def iterating_kernel(rule: str, order: str) -> Callable[..., None]:
    name, floods = f"{rule}_{order}", order == "flooding"
    types, width = (("f4", "i4"), WIDTH) if rule == "products" else (("i2", "i2"), SHORT_WIDTH)

    @kernel(_SIGNATURE.format(*types), variant=f"_{name}", allocates=False)
    def iterate(
        values: Any, out: Any, iterations: Any, are_met: Any,
        most: int, patience: int, resumes: bool, lifting: int, slots: int,
        degrees: Any, offsets: Any, rings: Any, overhangs: Any,
        old: Any, new: Any, messages: Any, masks: Any, work: Any, limit: int, factor: int,
        trial_in: Any, unmet: Any, best: Any, last_gain: Any,
    ) -> None:  # fmt: skip
        """If it `resumes`, `values` are posteriors, and each group of trials has its own row of `messages`."""
        ring, is_ragged, rows = lifting * slots, slots % width != 0, len(degrees)
        stride, step, per_group = ring + width * (lifting > 1), np.uint64(slots), slots if resumes else len(values)
        last_ring = len(new) - stride
        for group in range(len(messages)):
            waiting, last, busy = group * per_group, min((group + 1) * per_group, len(values)), 0
            while busy or waiting < last:
                for lane in range(width):
                    masks[lane] = -1
                for slot in range(slots):
                    if trial_in[slot] < 0 and waiting < last:
                        _move(values[waiting], new, slot, step, lifting, stride, True)
                        for lane in range(slot, width, slots):
                            masks[lane] = -resumes
                        trial_in[slot], iterations[waiting], waiting, busy = waiting, 0, waiting + 1, busy + 1
                        for start in range(0, len(new) * is_ragged, stride):
                            for lane in range(slot, width, slots):
                                new[start + ring + lane] = new[start + lane]
                for place in range(len(new) * floods):
                    old[place] = new[place]
                graph = rows, ring // width, degrees, offsets, rings, overhangs, is_ragged
                update_checks(name, graph + (old, new, messages[group], masks, work, limit, factor))  # noqa: RUF005
                # A look at the first rows most often shows that no trial is done.
                for looked_at in (min(rows, -(-64 // lifting)), rows):
                    find_unmet(name, (looked_at, ring // width, degrees, offsets, new, unmet))
                    failing, half = np.int64(unmet[0]), width // 2
                    while half >= slots:
                        failing, half = (failing | failing >> half) & (1 << half) - 1, half // 2
                    if failing == (1 << slots) - 1:
                        break
                for slot in range(slots):
                    trial, has_failed = trial_in[slot], failing >> slot & 1
                    if trial >= 0:
                        iterations[trial] += 1
                        if patience and iterations[trial] % _LOOK_EVERY == 0:
                            certainty = _certainty(new[slot:last_ring], slots)
                            if certainty > best[trial] * LEAST_GAIN:
                                best[trial], last_gain[trial] = certainty, iterations[trial]
                        has_stalled = 0 < patience <= iterations[trial] - last_gain[trial]
                        if iterations[trial] == most or has_stalled or not has_failed:
                            _move(out[trial], new, slot, step, lifting, stride, False)
                            are_met[trial], trial_in[slot], busy = not has_failed, -1, busy - 1

    return iterate


@inlined
def _certainty(ratios: Any, slots: int) -> float:
    """Σ tanh²(LLR/2) over a sample of one trial's bits."""
    total = 0.0
    for place in range(0, len(ratios), slots * max(4, len(ratios) // (slots * SAMPLE))):
        total += ((ratios[place] - 1.0) / (ratios[place] + 1.0)) ** 2
    return total


@inlined
def _move(own: Any, lanes: Any, slot: int, step: Any, lifting: int, stride: int, inwards: bool) -> None:
    """Between one trial's values, or its first columns', and its slot."""
    run = len(own) if stride == lifting * step else lifting
    for column in range(len(own) // run):
        first, start = np.uint64(column * run), np.uint64(column * stride + slot)
        if step == 1:  # A constant, so that LLVM moves whole vectors.
            _move_run(own, first, lanes, start, np.uint64(1), run, inwards)
        else:
            _move_run(own, first, lanes, start, step, run, inwards)


@inlined
def _move_run(own: Any, first: Any, lanes: Any, start: Any, step: Any, run: int, inwards: bool) -> None:
    for place in range(np.uint64(run)):
        if inwards:
            lanes[start + place * step] = own[first + place]
        else:
            own[first + place] = lanes[start + place * step]
