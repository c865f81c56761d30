"""From two places to the gain between them."""

import math
from dataclasses import dataclass
from typing import Literal

from topologies.geometry import Point, distance, gain_at, height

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


@dataclass(frozen=True)
class Relative:
    """A gain of 1 at the reference distance."""

    reference: float
    exponent: float

    def __call__(self, a: Point, b: Point) -> float:
        return gain_at(distance(a, b) / self.reference, self.exponent)


@dataclass(frozen=True)
class LogDistance:
    """Free space up to the reference distance, and then the exponent. In metres; 2 is free space throughout.

    >>> round(-10 * math.log10(LogDistance(2.4e9)((0, 0), (1000, 0))), 2)
    100.05
    """

    carrier_hz: float
    exponent: float = 2.0
    reference: float = 1.0

    def __call__(self, a: Point, b: Point) -> float:
        at_reference = (SPEED_OF_LIGHT / (4 * math.pi * self.reference * self.carrier_hz)) ** 2
        relative = distance(a, b) / self.reference
        return at_reference * gain_at(relative, self.exponent if relative > 1 else 2)


@dataclass(frozen=True)
class AirToGround:
    """Al-Hourani, Kandeepan and Lardner, "Optimal LAP Altitude for Maximum Coverage", 2014.

    The loss in dB is that of free space, plus the mean excess loss at the link's angle of elevation. That excess comes
    from the buildings around the lower end, so two nodes in the air have none.
    """

    carrier_hz: float
    environment: Environment

    def __call__(self, a: Point, b: Point) -> float:
        if min(height(a), height(b)) > IN_THE_AIR_ABOVE:
            return LogDistance(self.carrier_hz)(a, b)
        first, slope, with_sight, without = _AIR_TO_GROUND[self.environment]
        elevation = math.degrees(math.atan2(abs(height(a) - height(b)), distance(a[:2], b[:2])))
        sight = 1 / (1 + first * math.exp(-slope * (elevation - first)))
        return LogDistance(self.carrier_hz)(a, b) * 10 ** (-(sight * with_sight + (1 - sight) * without) / 10)
