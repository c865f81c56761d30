"""Moving LLRs into a decoder's lanes and out again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH
from phy.compiled.transposition import RUN, runs_from_lanes, runs_to_lanes
from phy.trellis.layout import Places

_BLOCK = RUN * WIDTH
_CACHE_LINE_VALUES = 16
_CACHED_VALUES = 1 << 17


@dataclass(frozen=True, eq=False)
class Route:
    """Where each value in the lanes of a group lies among the group's `size` values."""

    places: Places
    """(…, lanes), and past any end where there is no value."""
    size: int

    def gather(self, values: Llrs, lanes: Llrs) -> None:
        """Fill `lanes`, (groups, …), with 0 where there is no value. The last group's `values` may stop short."""
        self._warm(values)
        _gather(values.ravel(), *self._tables, self.size, lanes.reshape(len(lanes), -1))

    def scatter(self, lanes: Llrs, count: int) -> Llrs:
        """The first `count` values of all groups."""
        values = np.empty(count + 1, np.float32)
        self._warm(values)
        _scatter(values, *self._tables, self.size, lanes.reshape(len(lanes), -1))
        return values[:-1]

    def _warm(self, values: Llrs) -> None:
        """Memory delivers in order far faster than at random, so an interleaver's values are first read in order."""
        if self._is_long_and_scattered:
            values.ravel()[::_CACHE_LINE_VALUES].view(np.int32).max()

    @cached_property
    def _is_long_and_scattered(self) -> bool:
        return self.size > _CACHED_VALUES and bool(self._tables[2].mean() < 0.5)

    @cached_property
    def _tables(self) -> tuple[Places, Places, NDArray[np.bool_]]:
        """The places; each block's largest; and whether each lane of a block takes consecutive values."""
        places = self.places.ravel()
        whole = places[: len(places) - len(places) % _BLOCK].reshape(-1, RUN, WIDTH)
        is_run = (np.diff(whole, axis=1) == 1).all(axis=(1, 2))
        return places, np.maximum.reduceat(places, np.arange(0, len(places), _BLOCK)), np.append(is_run, False)


_SIGNATURE = "void(f4[::1], u4[::1], u4[::1], b1[::1], i8, f4[:, ::1])"


@kernel(_SIGNATURE, allocates=False)
def _gather(values: Llrs, places: Places, largest: Places, is_run: NDArray[np.bool_], size: int, lanes: Llrs) -> None:
    for group in range(len(lanes)):
        own = values[group * size : (group + 1) * size]
        last = np.uint32(len(own) - 1)
        for block in range(len(largest)):
            at, row = places[block * _BLOCK : (block + 1) * _BLOCK], lanes[group, block * _BLOCK :]
            if largest[block] > last:
                # In one loop LLVM would branch around the load, which random puncturing makes three times slower.
                for index in range(len(at)):
                    row[index] = own[min(at[index], last)]
                for index in range(len(at)):
                    row[index] = row[index] if at[index] <= last else np.float32(0)
            elif is_run[block]:
                runs_to_lanes("", (own, at, row))
            else:
                for index in range(len(at)):
                    row[index] = own[at[index]]


@kernel(_SIGNATURE, allocates=False)
def _scatter(values: Llrs, places: Places, largest: Places, is_run: NDArray[np.bool_], size: int, lanes: Llrs) -> None:
    for group in range(len(lanes)):
        # What belongs nowhere lands just past the group, where the next group or the one spare value takes it.
        own = values[group * size : (group + 1) * size + 1]
        spare = np.uint32(len(own) - 1)
        for block in range(len(largest)):
            at, row = places[block * _BLOCK : (block + 1) * _BLOCK], lanes[group, block * _BLOCK :]
            if is_run[block] and largest[block] < spare:
                runs_from_lanes("", (own, at, row))
            else:
                for index in range(len(at)):
                    own[min(at[index], spare)] = row[index]
