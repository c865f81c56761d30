"""LLRs that stay in a decoder's lane layout from one pass to the next."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.scratch import aligned
from phy.trellis.layout import Places
from phy.trellis.routes import Route

_STEPS_TO_SAMPLE, _BITS_TO_SAMPLE = 32, 512


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where a group of `frames` frames, of `bits` bits each, lies in the lanes."""

    places: Places
    frames: int
    bits: int
    _routes: "WeakKeyDictionary[Arrangement, Route]" = field(default_factory=WeakKeyDictionary, repr=False)

    def laid(self, llrs: "Llrs | Laid") -> "Laid":
        """From the bits' own order, or in one move from another arrangement of the same bits."""
        if isinstance(llrs, Laid) and llrs.arrangement is self:
            return llrs
        if isinstance(llrs, Laid) and llrs.arrangement.frames == self.frames:
            values, route = llrs.lanes, self._route_from(llrs.arrangement)
        else:
            values, route = in_order(llrs), self.route
        result = self.empty(len(llrs))
        route.gather(values, result.lanes)
        return result

    @cached_property
    def route(self) -> Route:
        """From the bits' own order."""
        return Route(self.places, self.frames * self.bits)

    @cached_property
    def first_full_steps(self) -> int:
        """A few, in which every lane has a bit."""
        is_full = (
            (self.places[:_STEPS_TO_SAMPLE] < self.frames * self.bits).reshape(-1, self.places[0].size).all(axis=1)
        )
        return int(np.append(is_full, False).argmin())

    def empty(self, trials: int) -> "Laid":
        return Laid(self, aligned(-(-trials // self.frames), *self.places.shape), trials)

    def zeros(self, trials: int) -> "Laid":
        """Shared, so never to be written."""
        return Laid(self, _zeros(-(-trials // self.frames), *self.places.shape), trials)

    def _route_from(self, other: "Arrangement") -> Route:
        if other not in self._routes:
            nowhere = self.frames * self.bits
            lane_of_bit = np.empty(nowhere + 1, np.uint32)
            lane_of_bit[np.minimum(other.places.ravel(), nowhere)] = np.arange(other.places.size)
            lane_of_bit[nowhere] = np.iinfo(np.uint32).max
            self._routes[other] = Route(lane_of_bit[np.minimum(self.places, nowhere)], other.places.size)
        return self._routes[other]


@dataclass(frozen=True)
class Laid:
    arrangement: Arrangement
    lanes: Llrs
    """(groups, places)"""
    trials: int

    def __len__(self) -> int:
        return self.trials

    def __getitem__(self, trials: NDArray[np.bool_]) -> Llrs:
        return in_order(self)[trials]


def in_order(llrs: Llrs | Laid) -> Llrs:
    """As (trials, bits)."""
    if not isinstance(llrs, Laid):
        return llrs
    return llrs.arrangement.route.scatter(llrs.lanes, llrs.trials * llrs.arrangement.bits).reshape(llrs.trials, -1)


def sample_of(llrs: Llrs | Laid) -> Llrs:
    """A few of each trial's, at little cost. They are of the same bits for all LLRs that are arranged alike."""
    if not isinstance(llrs, Laid):
        return llrs[:, :_BITS_TO_SAMPLE]
    groups, frames, steps = len(llrs.lanes), llrs.arrangement.frames, llrs.arrangement.first_full_steps
    by_frame = llrs.lanes[:, :steps].reshape(groups, -1, frames, llrs.lanes.shape[-1] // frames).swapaxes(1, 2)
    return by_frame.reshape(groups * frames, by_frame[0, 0].size)[: llrs.trials]


@lru_cache(maxsize=2)
def _zeros(*shape: int) -> Llrs:
    return np.zeros(shape, np.float32)
