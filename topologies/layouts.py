"""Where relays stand between a source and a destination: on a line, on a grid, or at random."""

import math

import numpy as np

from topologies.geometry import Point


def line(source: Point, destination: Point, relays: int) -> list[Point]:
    """
    >>> line((0, 0), (4, 0), 3)
    [(1.0, 0.0), (2.0, 0.0), (3.0, 0.0)]
    """
    return [_between(source, destination, (number + 1) / (relays + 1), 0) for number in range(relays)]


def grid(source: Point, destination: Point, relays: int, columns: int | None) -> list[Point]:
    """Square cells, row by row, with the two ends at opposite corners."""
    columns = columns or math.isqrt(relays + 2)
    rows, left = divmod(relays + 2, columns)
    if left:
        raise ValueError(
            f"{relays} relays and the two ends fill no grid of {columns} columns; change topology.relays or"
            " topology.columns"
        )
    diagonal = complex(columns - 1, rows - 1)
    places = [complex(column, row) / diagonal for row in range(rows) for column in range(columns)][1:-1]
    return [_between(source, destination, place.real, place.imag) for place in places]


def dropped(source: Point, destination: Point, relays: int, seed: int) -> list[Point]:
    """Uniformly, in the square that has the two ends in the middle of opposite sides. More relays add to fewer."""
    return [_between(source, destination, x, y - 0.5) for x, y in np.random.default_rng(seed).random((relays, 2))]


def _between(a: Point, b: Point, along: float, across: float) -> Point:
    place = complex(*a[:2]) + (complex(*b[:2]) - complex(*a[:2])) * complex(along, across)
    height = (*a, 0)[2] + along * ((*b, 0)[2] - (*a, 0)[2])
    return (place.real, place.imag, float(height)) if height else (place.real, place.imag)
