"""From two places to the gain between them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from topologies.geometry import Point, distance, height

SPEED_OF_LIGHT = 299_792_458.0
NOISE_DENSITY_DBM = -173.98
"""In each hertz, at 290 K."""
ON_THE_GROUND_UP_TO, IN_THE_AIR_ABOVE = 10, 30
"""In metres. Between the two, a node may be on a mast or a roof."""
Environment = Literal["suburban", "urban", "dense-urban", "high-rise"]
_AIR_TO_GROUND = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}
"""a and b of the chance of a line of sight, and the excess loss in dB with one and without."""

Lengths = float | NDArray[np.float64]


class PathLoss(ABC):
    def __call__(self, a: Point, b: Point) -> float:
        apart = distance(a, b)
        try:
            return float(self.over(apart, height(a), height(b)))
        except (ZeroDivisionError, OverflowError):
            return math.inf

    @abstractmethod
    def over(self, distances: Lengths, first_height: float, second_height: float) -> Lengths:
        """The gains, for one distance or many."""


@dataclass(frozen=True)
class Relative(PathLoss):
    """A gain of 1 at the reference distance."""

    reference: float
    exponent: float

    def over(self, distances: Lengths, first_height: float, second_height: float) -> Lengths:
        return (distances / self.reference) ** -self.exponent


@dataclass(frozen=True)
class LogDistance(PathLoss):
    """Free space up to the reference distance, and then the exponent. In metres; 2 is free space throughout.

    >>> round(-10 * math.log10(LogDistance(2.4e9)((0, 0), (1000, 0))), 2)
    100.05
    """

    carrier_hz: float
    exponent: float = 2.0
    reference: float = 1.0

    def over(self, distances: Lengths, first_height: float, second_height: float) -> Lengths:
        at_reference = (SPEED_OF_LIGHT / (4 * math.pi * self.reference * self.carrier_hz)) ** 2
        relative = distances / self.reference
        return at_reference * np.where(relative > 1, relative**-self.exponent, relative**-2)


@dataclass(frozen=True)
class AirToGround(PathLoss):
    """Al-Hourani, Kandeepan and Lardner, "Optimal LAP Altitude for Maximum Coverage", 2014.

    The loss in dB is that of free space, plus the mean excess loss at the link's angle of elevation. That excess comes
    from the buildings around the lower end, so two nodes in the air have none.
    """

    carrier_hz: float
    environment: Environment

    def over(self, distances: Lengths, first_height: float, second_height: float) -> Lengths:
        free_space = LogDistance(self.carrier_hz).over(distances, first_height, second_height)
        if min(first_height, second_height) > IN_THE_AIR_ABOVE:
            return free_space
        first, slope, with_sight, without = _AIR_TO_GROUND[self.environment]
        elevation = np.degrees(np.arcsin(np.minimum(abs(first_height - second_height) / distances, 1)))
        sight = 1 / (1 + first * np.exp(-slope * (elevation - first)))
        return free_space * 10 ** (-(sight * with_sight + (1 - sight) * without) / 10)
