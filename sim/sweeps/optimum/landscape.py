"""The search for the lowest point of a noisy cost on the unit cube. It knows nothing of simulation.

All places are measured with the same random numbers, so the cost is a fixed function, and rough only on a small scale.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from phy.arrays import Reals
from sim.store.quantities import Estimate
from sim.sweeps.optimum.spans import Span

Place = tuple[float, ...]
"""A share of each span."""
Costs = Callable[[Sequence[Place]], Sequence[Estimate]]

_ALONG_AN_AXIS = {1: 13, 2: 5}
_SCATTERED = 64
_TOLERANCE, _MOST_STEPS_AN_AXIS = 0.004, 40
_FIRST_STEP, _HALVINGS = 0.04, 3


def first_places(spans: Sequence[Span]) -> list[Place]:
    """A grid; or for three and four spans, Sobol's sequence."""
    if count := _ALONG_AN_AXIS.get(len(spans)):
        shares: Sequence[Sequence[float]] = list(product(np.linspace(0, 1, count).tolist(), repeat=len(spans)))
    else:
        shares = qmc.Sobol(len(spans), scramble=False).random(_SCATTERED).tolist()
    return list(dict.fromkeys(_snapped(spans, each) for each in shares))


class Plateau(NamedTuple):
    best: Place
    places: list[Place]
    """Those around it that cannot be told from it."""
    rivals: list[Place]
    """Those that cannot either, but lie behind a ridge."""


class Landscape:
    def __init__(self, spans: Sequence[Span], costs: Costs) -> None:
        self._spans, self._costs = spans, costs
        self.measured: dict[Place, Estimate] = {}

    @property
    def best(self) -> Place:
        """Of equals, the one nearest to their middle."""
        lowest = min(map(self._value, self.measured))
        equals = np.array([place for place in self.measured if self._value(place) == lowest])
        return tuple(equals[np.abs(equals - equals.mean(axis=0)).sum(axis=1).argmin()].tolist())

    def measure(self, places: Sequence[Sequence[float] | Reals]) -> list[Place]:
        """At once, so that workers can share them."""
        snapped = [_snapped(self._spans, place) for place in places]
        if new := [place for place in dict.fromkeys(snapped) if place not in self.measured]:
            self.measured.update(zip(new, self._costs(new), strict=True))
        return snapped

    def descend(self) -> None:
        """From the best place so far: Brent's method along one span, and Nelder and Mead's among several."""
        start, reach = np.array(self.best), 1 / (_ALONG_AN_AXIS.get(len(self._spans), 5) - 1)
        most = _MOST_STEPS_AN_AXIS * len(start)
        # A finite cost for impossible places keeps scipy's arithmetic in order.
        worst = 1e3 * (1 + abs(self._value(self.best)))

        def cost(place: Reals | float) -> float:
            value = self._value(self.measure([np.atleast_1d(place)])[0])
            return value if math.isfinite(value) else worst

        if len(start) == 1:
            bounds = max(float(start[0]) - reach, 0.0), min(float(start[0]) + reach, 1.0)
            optimize.minimize_scalar(
                cost, bounds=bounds, method="bounded", options={"xatol": _TOLERANCE, "maxiter": most}
            )
        else:
            # A simplex that is clipped to a border would lie flat in it, so the cube is folded out instead.
            sizes = np.maximum(reach / 2, [span.step for span in self._spans])
            options: dict[str, object] = {"maxfev": most, "xatol": _TOLERANCE, "fatol": math.inf}
            options["initial_simplex"] = start + np.r_[[0 * sizes], np.diag(sizes)]
            optimize.minimize(lambda at: cost(_folded(at)), start, method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        self._try_the_neighbours()

    def plateau(self) -> Plateau:
        """It looks for its limits along the axes, and then between them."""
        centre, axes = np.array(self.best), np.eye(len(self._spans))
        ends = self._limits(centre, [sign * axis for axis in axes for sign in (-1, 1)])
        # In units of those reaches, a valley that runs askew lies along a diagonal.
        scaled = axes * np.maximum(abs(ends - centre).max(axis=0), [span.step for span in self._spans])
        ways = [a * one + b * other for one, other in combinations(scaled, 2) for a in (-1, 1) for b in (-1, 1)]
        if ways:
            ends = np.r_[ends, self._limits(centre, [way / abs(way).max() for way in ways])]
        return self._around_the_best(ends.min(axis=0), ends.max(axis=0))

    def _around_the_best(self, lowest: Reals, highest: Reals) -> Plateau:
        """A place beyond these limits belongs to it only if no ridge lies halfway to the best."""
        best = self.best

        def is_within(place: Place) -> bool:
            return bool(((lowest <= place) & (place <= highest)).all())

        alike = [place for place in self.measured if self._is_like(place, best)]
        beyond = [place for place in alike if not (is_within(place) and is_within(best))]
        middles = self.measure([np.add(place, best) / 2 for place in beyond])
        rivals = [place for place, middle in zip(beyond, middles, strict=True) if not self._is_like(middle, best)]
        return Plateau(best, [place for place in alike if place not in rivals], sorted(rivals, key=self._value))

    def _try_the_neighbours(self) -> None:
        """Whole numbers make steps, and a border is never quite reached. Both can stop scipy's methods early."""
        while True:
            before = self.best
            self.measure([(*before[:axis], share, *before[axis + 1 :]) for axis, share in self._neighbours(before)])
            if self._value(self.best) == self._value(before):
                return

    def _neighbours(self, place: Place) -> Iterator[tuple[int, float]]:
        for axis, (span, share) in enumerate(zip(self._spans, place, strict=True)):
            if span.is_whole:
                yield from ((axis, share - span.step), (axis, share + span.step))
            if min(share, 1 - share) < _FIRST_STEP:
                yield axis, round(share)

    def _limits(self, centre: Reals, ways: Sequence[Reals]) -> Reals:
        """The last place of the plateau on each way: out in steps that double, and then back by halves."""
        best, inner, outer = _snapped(self._spans, centre), np.zeros(len(ways)), np.full(len(ways), np.inf)
        for _ in range(math.ceil(math.log2(1 / _FIRST_STEP)) + 1 + _HALVINGS):
            tried = np.where(np.isinf(outer), np.minimum(np.maximum(2 * inner, _FIRST_STEP), 1), (inner + outer) / 2)
            rows = np.flatnonzero(outer - inner > np.maximum(_TOLERANCE, inner / 2**_HALVINGS)).tolist()
            for row, place in zip(rows, self.measure([centre + tried[row] * ways[row] for row in rows]), strict=True):
                (inner if self._is_like(place, best) else outer)[row] = tried[row]
        return np.array([_snapped(self._spans, centre + far * way) for far, way in zip(inner, ways, strict=True)])

    def _is_like(self, place: Place, best: Place) -> bool:
        """It takes the two as independent. Common random numbers make their difference surer than that."""
        own, lowest = self.measured[place], self.measured[best]
        return own.is_known and own.value - lowest.value <= math.hypot(own.value - own.low, lowest.high - lowest.value)

    def _value(self, place: Place) -> float:
        return self.measured[place].value if self.measured[place].is_known else math.inf


def _snapped(spans: Sequence[Span], place: Sequence[float] | Reals) -> Place:
    return tuple(span.snapped(float(share)) for span, share in zip(spans, place, strict=True))


def _folded(place: Reals) -> Reals:
    return 1 - abs(1 - place % 2)
