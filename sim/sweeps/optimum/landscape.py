"""The search for the lowest point of a noisy cost on the unit cube. It knows nothing of simulation.

All places are measured with the same random numbers, so the cost is a fixed function, and rough only on a small scale.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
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
_TOLERANCE, _MOST_STEPS_AN_AXIS, _MOST_DESCENTS = 0.004, 40, 3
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
        """From the best place so far, until no neighbour is lower."""
        for _ in range(_MOST_DESCENTS):
            self._descend_smoothly()
            reached = self._value(self.best)
            self._try_the_neighbours()
            if self._value(self.best) == reached or all(span.is_whole for span in self._spans):
                return

    def plateau(self) -> Plateau:
        """Each span's part of it holds for any values of the others, so it follows a valley wherever that bends."""
        for _ in range(_MOST_DESCENTS):
            centre = self.best
            ends = np.array([self._limit(centre, axis, sign) for axis in range(len(centre)) for sign in (-1, 1)])
            if self._is_like(centre, self.best):
                break
            self.descend()
        best, lowest, highest = self.best, ends.min(axis=0), ends.max(axis=0)
        alike = [place for place in self.measured if self._is_like(place, best)]
        beyond = [place for place in alike if not ((lowest <= place) & (place <= highest)).all()]
        rivals = [place for place in beyond if self._has_a_ridge_to(place, ends, best)]
        return Plateau(best, [place for place in alike if place not in rivals], sorted(rivals, key=self._value))

    def _descend_smoothly(self) -> None:
        """Brent's method along one span, and Nelder and Mead's among several."""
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
            return
        sizes = np.maximum(reach / 2, [span.step for span in self._spans])
        options: dict[str, object] = {"maxfev": most, "xatol": _TOLERANCE, "fatol": math.inf}
        options["initial_simplex"] = start + np.r_[[0 * sizes], np.diag(sizes)]
        # A simplex that is clipped to a border would lie flat in it, so the cube is folded out instead.
        optimize.minimize(lambda at: cost(_folded(at)), start, method="Nelder-Mead", options=options)  # type: ignore[call-overload]

    def _try_the_neighbours(self) -> None:
        """scipy's methods never quite reach a border. And the next whole number may need other values beside it."""
        while True:
            before = self.best
            for axis, (span, share) in enumerate(zip(self._spans, before, strict=True)):
                if min(share, 1 - share) < _FIRST_STEP:
                    self.measure([_moved(before, axis, round(share))])
                for other in (share - span.step, share + span.step) if span.is_whole else ():
                    if -span.step / 2 < other < 1 + span.step / 2:
                        self._lowest_beside(_moved(before, axis, other), axis)
            if self._value(self.best) == self._value(before):
                return

    def _limit(self, best: Place, axis: int, sign: int) -> Place:
        """The last place of the plateau that way: out in steps that double, and then back by halves."""
        span, room = self._spans[axis], 1 - best[axis] if sign > 0 else best[axis]
        inner, near, far = best, 0.0, math.inf
        while room - near > span.step / 2 and far - near > max(_TOLERANCE, near / 2**_HALVINGS, 1.5 * span.step):
            wanted = max(2 * near, _FIRST_STEP, span.step) if math.isinf(far) else (near + far) / 2
            share = span.snapped(best[axis] + sign * wanted)
            distance = abs(share - best[axis])
            onward = np.add(best, np.subtract(inner, best) * (distance / near if near else 0))
            place = self._lowest_beside(_moved(tuple(onward), axis, share), axis, unless_like=best)
            if self._is_like(place, best):
                inner, near = place, distance
            else:
                far = distance
        return inner

    def _has_a_ridge_to(self, place: Place, ends: Reals, best: Place) -> bool:
        """Halfway to the nearest end of the plateau."""
        nearest = ends[np.abs(ends - place).sum(axis=1).argmin()]
        furthest, middle = int(np.abs(nearest - place).argmax()), tuple((nearest + place) / 2)
        return not self._is_like(self._lowest_beside(middle, furthest, unless_like=best), best)

    def _lowest_beside(self, start: Place, fixed: int, unless_like: Place | None = None) -> Place:
        """With one span's share as it is. It slides along each of the others in turn."""
        (place,), others = self.measure([start]), [axis for axis in range(len(start)) if axis != fixed]
        for _ in range(min(len(others), _MOST_DESCENTS)):
            before = place
            for axis in others:
                if unless_like and self._is_like(place, unless_like):
                    return place
                place = self._slid(place, axis)
            if self._is_like(before, place):
                break
        return place

    def _slid(self, start: Place, axis: int) -> Place:
        """Downhill in steps that double, and then to the foot of the parabola through the lowest three places."""
        step, line = max(_FIRST_STEP, self._spans[axis].step), {start}
        while True:
            lowest = min(sorted(line), key=self._value)
            open_ways = [way for way in (-1, 1) if not any(way * (own[axis] - lowest[axis]) > 0 for own in line)]
            further = set(self.measure([_moved(lowest, axis, lowest[axis] + way * step) for way in open_ways]))
            if further <= line:
                break
            line, step = line | further, 2 * step
        rank = sorted(line).index(lowest)
        around = sorted(line)[max(rank - 1, 0) : rank + 2]
        if len(around) == 3 and all(self.measured[place].is_known for place in around):
            bend, slope, _ = np.polyfit([place[axis] for place in around], list(map(self._value, around)), 2)
            line.update(self.measure([_moved(lowest, axis, -slope / 2 / bend)]) if bend > 0 else ())
        return min(sorted(line), key=self._value)

    def _is_like(self, place: Place, best: Place) -> bool:
        """It takes the two as independent. Common random numbers make their difference surer than that."""
        own, lowest = self.measured[place], self.measured[best]
        return own.is_known and own.value - lowest.value <= math.hypot(own.value - own.low, lowest.high - lowest.value)

    def _value(self, place: Place) -> float:
        return self.measured[place].value if self.measured[place].is_known else math.inf


def _snapped(spans: Sequence[Span], place: Sequence[float] | Reals) -> Place:
    return tuple(span.snapped(float(share)) for span, share in zip(spans, place, strict=True))


def _moved(place: Place, axis: int, share: float) -> Place:
    return (*place[:axis], share, *place[axis + 1 :])


def _folded(place: Reals) -> Reals:
    return 1 - abs(1 - place % 2)
