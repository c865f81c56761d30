"""From latitude and longitude to metres, on the ellipsoid of WGS 84."""

import math
from typing import NamedTuple

_RADIUS = 6_378_137.0
"""At the equator."""
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Geographic(NamedTuple):
    """In degrees."""

    latitude: float
    longitude: float


def east_and_north(place: Geographic, origin: Geographic) -> tuple[float, float]:
    """On a flat map that keeps each place's direction and distance from the origin.

    >>> [round(metres) for metres in east_and_north(Geographic(0, 1), Geographic(0, 0))]
    [111319, 0]
    """
    x, y, z = (a - b for a, b in zip(_in_space(place), _in_space(origin), strict=True))
    latitude, longitude = map(math.radians, origin)
    east = y * math.cos(longitude) - x * math.sin(longitude)
    north = z * math.cos(latitude) - (x * math.cos(longitude) + y * math.sin(longitude)) * math.sin(latitude)
    arc = 2 * _RADIUS * math.asin(min(math.hypot(x, y, z) / (2 * _RADIUS), 1))
    bearing = math.atan2(east, north)
    return arc * math.sin(bearing), arc * math.cos(bearing)


def from_web_mercator(x: float, y: float) -> Geographic:
    """The coordinates of online maps, EPSG:3857."""
    return Geographic(math.degrees(math.asin(math.tanh(y / _RADIUS))), math.degrees(x / _RADIUS))


def _in_space(place: Geographic) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, place)
    normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    from_the_axis = normal * math.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * math.sin(latitude)
    return from_the_axis * math.cos(longitude), from_the_axis * math.sin(longitude), height
