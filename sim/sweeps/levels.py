"""The SNR at which any quantity reaches a level, whether it rises or falls on the way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sim.basics.errors import InputError
from sim.runs.measures.sums import MeasureSums
from sim.scenario.building.timelines import snr_db_of
from sim.store.points import Probe
from sim.store.quantities import Estimate, why_missing
from sim.sweeps.measurement import Measurement
from sim.sweeps.precision import PreciseLimits
from sim.sweeps.search import EARLY_CONFIDENCE, Search
from sim.sweeps.stopping import FEWEST_TRIALS
from sim.sweeps.tally import Tally

_FIRST_STEP_DB = 3.2
_STEEPEST = 200.0  # Of a difference from the level, before its exponential is taken.


@dataclass(frozen=True, kw_only=True)
class LevelLimits(PreciseLimits):
    """A probe also ends once its side of the level is clear."""

    quantity: str
    target: float

    @property
    def metric(self) -> str:
        return self.quantity

    def reached(self, tally: Tally) -> str | None:
        estimate = tally.estimate(self.quantity, EARLY_CONFIDENCE)
        is_apart = estimate.is_known and not estimate.low <= self.target <= estimate.high
        is_settled = is_apart and tally.trials_behind(self.quantity) >= FEWEST_TRIALS
        return super().reached(tally) or ("settled" if is_settled else None)

    def probe(self, measurement: Measurement) -> Probe:
        tally = measurement.tally
        estimate = tally.estimate(self.quantity)
        snr_db = round(snr_db_of(measurement.scenario), 6)
        if not estimate.is_known:
            if not tally.measures.get(self.quantity, MeasureSums()).non_finite:
                why = why_missing(self.quantity, tally.measures)
                raise InputError(f"quantity {self.quantity}, at {snr_db:g} dB: {why}")
            estimate = Estimate(-math.inf, -math.inf, -math.inf)
        return Probe(snr_db, *estimate, tally.frames, tally.frame_errors.total, str(measurement.stop))


@dataclass(frozen=True)
class LevelSearch(Search):
    """It turns the values into rates that fall through 1, and searches those. The probes tell which way they go."""

    def next_snr(self, probes: Sequence[Probe]) -> float | None:
        if probes and self.is_rising(probes) is None:
            return self._to_find_the_slope(probes)
        return self._of_rates.next_snr(self._as_rates(probes))

    def bracket(self, probes: Sequence[Probe]) -> tuple[Probe | None, Probe | None]:
        by_snr = {probe.snr_db: probe for probe in probes}
        before, beyond = self._of_rates.bracket(self._as_rates(probes))
        return before and by_snr[before.snr_db], beyond and by_snr[beyond.snr_db]

    def estimate(self, probes: Sequence[Probe]) -> float | None:
        return self._of_rates.estimate(self._as_rates(probes))

    def interval(self, probes: Sequence[Probe]) -> tuple[float | None, float | None]:
        return self._of_rates.interval(self._as_rates(probes))

    def is_rising(self, probes: Sequence[Probe]) -> bool | None:
        """From the first two probes that are clearly apart. None until there are such."""
        for count, later in enumerate(probes):
            for earlier in probes[:count]:
                if later.low > earlier.high or later.high < earlier.low:
                    return (later.rate > earlier.rate) == (later.snr_db > earlier.snr_db)
        return None

    def _to_find_the_slope(self, probes: Sequence[Probe]) -> float | None:
        """Further out on each side in turn."""
        (lowest, highest), snrs = self.range_db, [probe.snr_db for probe in probes]
        step = _FIRST_STEP_DB * 2 ** ((len(probes) - 1) // 2)
        ways = [min(max(snrs) + step, highest), max(min(snrs) - step, lowest)]
        untried = (round(snr, 6) for snr in ways[:: 1 if len(probes) % 2 else -1] if round(snr, 6) not in snrs)
        return next(untried, None)

    @property
    def _of_rates(self) -> Search:
        return Search(1.0, self.start_db, self.tolerance_db, self.range_db)

    def _as_rates(self, probes: Sequence[Probe]) -> list[Probe]:
        """Between two of them the search interpolates the logarithm, which is the value itself."""
        sign = -1 if self.is_rising(probes) else 1

        def rate(value: float) -> float:
            return math.exp(max(min(sign * (value - self.target) / (abs(self.target) or 1), _STEEPEST), -_STEEPEST))

        def turned(probe: Probe) -> Probe:
            low, high = sorted((rate(probe.low), rate(probe.high)))
            return replace(probe, rate=rate(probe.rate), low=low, high=high, frame_errors=1)

        return list(map(turned, probes))
