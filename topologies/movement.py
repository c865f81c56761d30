"""Nodes that move, and the gains that follow them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from topologies.geometry import Point, distance


@dataclass(frozen=True)
class Path:
    """Straight from each waypoint to the next. It ends at the last, and stays there.

    A waypoint with no height has that of the one before.

    >>> Path(((0, 0), (4, 0), (4, 4)), speed=2).at(3)
    (4.0, 2.0, 0.0)
    """

    waypoints: tuple[Point, ...]
    speed: float
    """In lengths a symbol period."""

    def at(self, time: float) -> Point:
        return tuple(map(float, self.coordinates(time)))

    def coordinates(self, times: ArrayLike) -> list[NDArray[np.float64]]:
        """x, y and z, each in the shape of the times."""
        return [np.interp(np.multiply(times, self.speed), self._travelled, axis) for axis in self._axes]

    @cached_property
    def points(self) -> list[Point]:
        """The waypoints, each with its height."""
        points, last_height = [], 0.0
        for waypoint in self.waypoints:
            points.append((*waypoint, last_height)[:3])
            last_height = points[-1][2]
        return points

    @cached_property
    def _travelled(self) -> NDArray[np.float64]:
        return np.cumsum([0.0, *(distance(a, b) for a, b in pairwise(self.points))])

    @cached_property
    def _axes(self) -> NDArray[np.float64]:
        return np.array(self.points, float).T.copy()


@dataclass(frozen=True)
class MovingLink:
    """An edge's `gain_at`: its gain at a time in symbol periods."""

    ends: tuple[Path, Path]
    gain_between: Callable[[Point, Point], float]
    largest: float
    """Paths may cross, where the law would give any gain."""

    def __call__(self, time: float) -> float:
        return min(self.gain_between(*(end.at(time) for end in self.ends)), self.largest)


def paths_of(positions: Mapping[str, Point], moving: Mapping[str, Path]) -> dict[str, Path]:
    return {node: moving.get(node) or Path((position,), 0.0) for node, position in positions.items()}
