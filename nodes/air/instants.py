"""The times at which a shaped transmission meets new fades, and the way from those to its periods."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Integers, Reals, Times
from phy.modem.framing import Cells, Layout
from protocols.contracts.channel import Fading

Value = TypeVar("Value", bound=np.generic)


class Instants(NamedTuple):
    """All links share them, so that the fades of a path's hops line up. A step has the fades of its start."""

    offsets: Integers
    """(rows or 1, instants), from the transmission's start."""
    of_steps: Integers
    """(rows or 1, steps): the instant of each."""
    step_periods: int

    @classmethod
    def of(cls, fadings: Sequence[Fading], layout: Layout, start: Times) -> "Instants":
        starts, count = layout.step_starts, count_of_instants(fadings, layout)
        step_periods = -(-layout.airtime // layout.steps)
        if count == 1:
            return cls(starts[None, :1], np.zeros((1, layout.steps), np.int64), step_periods)
        if any(fading.is_fast for fading in fadings):
            return cls(starts[None], np.arange(count)[None], step_periods)
        times = np.atleast_1d(start)[:, None] + starts
        borders_passed = np.sum([times // coherence for coherence in _clocks(fadings)], axis=0)
        is_new = np.diff(borders_passed, prepend=borders_passed[:, :1] - 1) > 0
        of_steps = is_new.cumsum(axis=1) - 1
        offsets, (rows, steps) = np.full((len(times), count), starts[-1]), np.nonzero(is_new)
        offsets[rows, of_steps[rows, steps]] = starts[steps]
        return cls(offsets, of_steps, step_periods)

    def at(self, cells: Cells, values: NDArray[Value]) -> NDArray[Value]:
        """From (rows, …, instants or 1, subcarriers or 1) to (rows, …, cells); or to one, if they are all alike."""
        times, subcarriers = values.shape[-2:]
        flat = values.reshape(*values.shape[:-2], -1)
        is_one_time = times == 1 or not self.of_steps.any()
        if is_one_time and subcarriers == 1:
            return np.ascontiguousarray(flat[..., :1])
        places = cells.subcarriers % subcarriers
        if not is_one_time:
            places = places + subcarriers * np.take_along_axis(self.of_steps, cells.steps, axis=1)
        if len(places) == 1:
            return flat.take(places[0], axis=-1)
        by_row = places.reshape(len(places), *[1] * (flat.ndim - 2), -1)
        return np.ascontiguousarray(np.take_along_axis(flat, by_row, axis=-1))

    def mean(self, values: Reals) -> Reals:
        """Of (rows, instants or 1, subcarriers or 1), over the whole transmission."""
        by_time = values.mean(axis=2)
        return by_time[:, 0] if by_time.shape[1] == 1 else np.take_along_axis(by_time, self.of_steps, 1).mean(axis=1)


def count_of_instants(fadings: Sequence[Fading], layout: Layout) -> int:
    """The most at any start. So a trial's arrays have one shape, whichever others it is served with."""
    if any(fading.is_fast for fading in fadings):
        return layout.steps
    length = int(layout.step_starts[-1] - layout.step_starts[0])
    return min(1 + sum(-(-length // coherence) for coherence in _clocks(fadings)), layout.steps)


def _clocks(fadings: Sequence[Fading]) -> set[int]:
    return {fading.coherence for fading in fadings if fading.fades and isinstance(fading.coherence, int)}
