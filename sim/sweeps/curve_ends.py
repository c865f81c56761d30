"""Ending each curve of a sweep once its errors are rare enough."""

import math
from collections.abc import Sequence
from numbers import Real

from protocols.keys.units import in_own_unit
from sim.basics.errors import InputError
from sim.basics.naming import LEVELS
from sim.sweeps.grid import GridPoint
from sim.sweeps.tally import Tally


class CurveEnds:
    """For each curve, the lowest level so far at which the FER is below `min_fer`."""

    def __init__(self, min_fer: float, points: Sequence[GridPoint]) -> None:
        if not (isinstance(min_fer, Real) and 0 < min_fer < 1):
            raise InputError(f"min_fer (--min-fer) must lie between 0 and 1, such as 1e-8, not {min_fer!r}")
        if not (varied := points[0].params.keys() & set(LEVELS)):
            raise InputError("min_fer (--min-fer) ends curves along the SNR; vary snr_db, ebn0_db or budget.power_dbm")
        self._min_fer: float = min_fer
        self._key: str = varied.pop()
        self._levels: dict[str, float] = {}

    def is_past(self, point: GridPoint) -> bool:
        curve, level = self._place(point)
        return level > self._levels.get(curve, math.inf)

    def note(self, point: GridPoint, tally: Tally) -> None:
        if (tally.counts().fer or tally.interval("fer")[1]) < self._min_fer and not self.is_past(point):
            self._levels.update([self._place(point)])

    def _place(self, point: GridPoint) -> tuple[str, float]:
        others = [value for key, value in point.params.items() if key != self._key]
        return repr(others), float(in_own_unit(self._key, point.params[self._key]))
