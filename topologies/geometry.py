"""Between distances and geometrical gains: G_ab = (d_sd / d_ab)^α, so that G_sd = 1."""

import math

import numpy as np

Point = tuple[float, ...]
"""x and y, and perhaps a height."""

_ROUNDING = 1e-9


def gain_at(relative_distance: float, path_loss_exponent: float) -> float:
    try:
        return relative_distance**-path_loss_exponent
    except (ZeroDivisionError, OverflowError):
        return math.inf


def relay_position(g_sr: float, g_rd: float, path_loss_exponent: float) -> Point | None:
    """Where a relay has these gains, with the source at (0, 0), the destination at (1, 0) and y ≥ 0.

    None if the three distances make no triangle.

    >>> [round(coordinate, 4) for coordinate in relay_position(8, 2, 2)]
    [0.3125, 0.1654]
    """
    d_sr, d_rd = (gain ** (-1 / path_loss_exponent) for gain in (g_sr, g_rd))
    if d_sr + d_rd < 1 - _ROUNDING or abs(d_sr - d_rd) > 1 + _ROUNDING:
        return None
    x = (d_sr**2 - d_rd**2 + 1) / 2
    y_squared = d_sr**2 - x**2
    return x, math.sqrt(y_squared) if y_squared > _ROUNDING * d_sr**2 else 0.0


def distance(a: Point, b: Point) -> float:
    return math.dist((*a, 0.0)[:3], (*b, 0.0)[:3])


def height(point: Point) -> float:
    return point[2] if len(point) > 2 else 0.0


def around(point: Point, a: Point, b: Point, count: int) -> list[Point]:
    """That many places, evenly spread on the circle on which a point turns about the line from `a` to `b`.

    All are as far from `a`, and from `b`, as the point is. For two, the second is its mirror image.

    >>> around((0.5, 0.25), (0, 0), (1, 0), 4)
    [(0.5, 0.25), (0.5, 0.0, 0.25), (0.5, -0.25), (0.5, 0.0, -0.25)]
    """
    origin, offset, axis = (np.array((*each, 0.0)[:3]) for each in (a, point, b))
    offset, axis = offset - origin, (axis - origin) / distance(a, b)
    along = axis * (offset @ axis)
    places = [point]
    for turn in range(1, count):
        cosine, sine = (round(part(2 * math.pi * turn / count), 15) for part in (math.cos, math.sin))
        x, y, z = (origin + along + cosine * (offset - along) + sine * np.cross(axis, offset) + 0).tolist()
        places.append((x, y, z) if z else (x, y))
    return places


def coincide(a: Point, b: Point, scale: float = 1.0) -> bool:
    return distance(a, b) <= _ROUNDING * scale
