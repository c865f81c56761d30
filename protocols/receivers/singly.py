"""The ideal code's decision in one trial, in plain numbers: single antennas, and one fade for each signal.

It is the rule of `Information` and `IdealSlot` again, without their arrays. A test holds the two together.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from protocols.contracts.transceiver import Disturbance, LoneCopy, LoneReceiver
from protocols.receivers.ideal_limit import ROUNDING

_TOO_CLOSE = 6e-7  # The arrays have float32 channels, so there the rounding decides.


class _TooClose(Exception):
    pass


class IdealLoneReceiver(LoneReceiver):
    def __init__(self, rate: float) -> None:
        self._rate, self.enough = rate, rate * (1 - ROUNDING)
        self._doubt = rate * _TOO_CLOSE

    def information_at(self, snr: float) -> float | None:
        information = math.log2(1 + snr)
        return information if abs(information - self.enough) > self._doubt else None

    def information(self, copies: Sequence[LoneCopy], detector: str) -> float | None:
        try:
            information = self._of_one(copies[0], detector) if len(copies) == 1 else self._of_several(copies, detector)
        except _TooClose:
            return None
        return information if information is None or abs(information - self.enough) > self._doubt else None

    def _of_one(self, copy: LoneCopy, detector: str) -> float:
        snr, _, rate, periods, heard, others = copy
        if others:
            information = _among(snr, _not_removed(copy, rate or self._rate, detector), heard) / periods
        else:
            information = math.log2(1 + snr) * (heard / periods)
        return information * self._rate / rate if rate else information

    def _of_several(self, copies: Sequence[LoneCopy], detector: str) -> float | None:
        sinrs: dict[tuple[int, float], float] = {}
        for copy in copies:
            if copy.heard < copy.periods or not all(other.fills(copy.periods) for other in copy.others):
                return None
            rate = copy.rate or self._rate
            noise = 1 + sum(other.power for other in _not_removed(copy, rate, detector))
            sinrs[copy.version, rate] = sinrs.get((copy.version, rate), 0) + copy.snr / noise
        return sum(math.log2(1 + sinr) * self._rate / rate for (_, rate), sinr in sinrs.items())


def _not_removed(copy: LoneCopy, rate: float, detector: str) -> list[Disturbance]:
    """Those that share its slot have its rate. So once the strongest fails, all the others would."""
    left = list(copy.others)
    wanted = Disturbance(copy.snr, 0, copy.heard, False)
    candidates = sorted((other for other in left if other.is_decodable), reverse=True)
    for other in candidates if detector == "hard-sic" else ():
        left.remove(other)
        if not _reaches(_among(other.power, [wanted, *left], copy.heard) / copy.periods, rate):
            return [other, *left]
    return left


def _among(snr: float, others: Sequence[Disturbance], periods: int) -> float:
    """The information in so many periods, summed."""
    changes = {min(max(time, 0), periods) for other in others for time in (other.start, other.end)}
    total = 0.0
    for start, end in pairwise(sorted({0, periods, *changes})):
        noise = 1 + sum(other.power for other in others if other.start <= start < other.end)
        total += (end - start) * math.log2(1 + snr / noise)
    return total


def _reaches(information: float, rate: float) -> bool:
    excess = information / rate - (1 - ROUNDING)
    if -_TOO_CLOSE < excess < _TOO_CLOSE:
        raise _TooClose
    return excess > 0
