"""The search for the SNR at which an error rate falls to a target."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sim.scenario.building.timelines import snr_db_of
from sim.store.points import Probe
from sim.sweeps.measurement import Measurement
from sim.sweeps.stopping import Limits
from sim.sweeps.tally import Tally
from sim.sweeps.weighted import WeightedTally

SEARCH_RANGE_DB = -60.0, 100.0
_FIRST_STEP_DB = 0.8
_NEAR, _KNOWN = 5, 1.5  # Ratios of error rates.
UNSURE = "unsure"
"""The end of a weighted probe that seems to meet the target, but may have missed errors."""
EARLY_CONFIDENCE = 0.998  # Stricter than the intervals, because a probe looks after every batch.


@dataclass(frozen=True, kw_only=True)
class ProbeLimits(Limits):
    """A probe also ends once its side of the target is clear, or with the frames that a rate at the target needs."""

    metric: str
    target: float

    def reached(self, tally: Tally) -> str | None:
        low, high = tally.interval(self.metric, EARLY_CONFIDENCE)
        is_settled = not low <= self.target <= high or tally.frames >= self._budget(tally)
        if isinstance(tally, WeightedTally) and self._is_past_proof(tally):
            low, high = tally.interval_of_seen(self.metric, EARLY_CONFIDENCE)
            is_settled |= high < self.target or high < _KNOWN * low
        return super().reached(tally) or ("settled" if is_settled else None)

    def probe(self, measurement: Measurement) -> Probe:
        tally, stop = measurement.tally, str(measurement.stop)
        rate, low, high = tally.estimate(self.metric)
        if tally.doubt and rate <= self.target < high:
            stop = UNSURE
        snr_db = round(snr_db_of(measurement.scenario), 6)
        return Probe(snr_db, rate, low, high, tally.frames, tally.frame_errors.total, stop)

    def _is_past_proof(self, tally: WeightedTally) -> bool:
        """Whether it knows the errors that it has met, while no number of its frames could rule out others."""
        least_bound = -math.log((1 - EARLY_CONFIDENCE) / 2) * tally.heaviest / self.max_frames
        return bool(tally.other_cause) and tally.knows_its_scatter and least_bound > self.target

    def likely_trials(self, tally: Tally) -> float:
        return min(super().likely_trials(tally), self._budget(tally) / tally.timeline_frames, 2 * tally.trials)

    def _budget(self, tally: Tally) -> float:
        """The frames in which a rate at the target gives `max_errors` wrong frames, with the bursts seen so far."""
        if isinstance(tally, WeightedTally) and tally.is_tilted:
            return math.inf
        wrong_share = max(tally.bit_errors.total, 1) / max(tally.frame_errors.total, 1) / tally.frame_bits
        errors = float(self.errors_needed(tally.frame_errors.clump))
        return errors / min(1.0, self.target if self.metric == "fer" else self.target / wrong_share)


@dataclass(frozen=True)
class Search:
    target: float
    start_db: float
    tolerance_db: float
    range_db: tuple[float, float] = SEARCH_RANGE_DB

    def next_snr(self, probes: Sequence[Probe]) -> float | None:
        """Step outwards, twice as far each time, until the target is bracketed; then halve the bracket."""
        lowest, highest = self.range_db
        if not probes:
            return round(min(max(self.start_db, lowest), highest), 1)
        failing, passing = self.bracket(probes)
        step = _FIRST_STEP_DB * 2 ** (len(probes) - 1)
        if failing and passing:
            # A few long frames give wide intervals, although their rates are decades apart and worth bisecting.
            is_within_noise = failing.low <= self.target <= passing.high and failing.rate < _NEAR * passing.rate
            if passing.snr_db - failing.snr_db > self.tolerance_db + 1e-9 and not is_within_noise:
                return round((failing.snr_db + passing.snr_db) / 2, 6)
            return self._to_bound_the_interval(probes)
        if failing:
            return None if failing.snr_db >= highest else round(min(failing.snr_db + step, highest), 6)
        assert passing
        return None if passing.snr_db <= lowest else round(max(passing.snr_db - step, lowest), 6)

    def bracket(self, probes: Sequence[Probe]) -> tuple[Probe | None, Probe | None]:
        """The highest SNR that misses the target, and the next one above it."""
        failing = max((probe for probe in probes if probe.rate > self.target), key=_snr, default=None)
        above = (probe for probe in probes if not failing or probe.snr_db > failing.snr_db)
        return failing, min(above, key=_snr, default=None)

    def estimate(self, probes: Sequence[Probe]) -> float | None:
        """At a cliff, where the next probe has no errors to interpolate to, it is that probe's SNR."""
        failing, passing = self.bracket(probes)
        if not (failing and passing):
            return None
        return self._crossing(failing, passing, lambda probe: probe.rate) if passing.frame_errors else passing.snr_db

    def interval(self, probes: Sequence[Probe]) -> tuple[float | None, float | None]:
        """Where the probes' lower and upper bounds cross the target. A probe with no errors counts as below it."""
        estimate, low, high = self.estimate(probes), None, None
        if estimate is None:
            return None, None
        for here, then in pairwise(sorted(probes, key=_snr)):
            if here.snr_db <= estimate and here.low > self.target >= then.low:
                low = min(estimate, self._crossing(here, then, lambda p: p.low) if then.frame_errors else here.snr_db)
            if high is None and then.snr_db >= estimate and here.high > self.target and then.stop != UNSURE:
                if not then.frame_errors:
                    high = then.snr_db
                elif then.high <= self.target:
                    high = max(estimate, self._crossing(here, then, lambda probe: probe.high))
        return low, high

    def _to_bound_the_interval(self, probes: Sequence[Probe]) -> float | None:
        """A probe further out, if all on one side are within the noise of the target."""
        low, high = self.interval(probes)
        first, last = min(probe.snr_db for probe in probes), max(probe.snr_db for probe in probes)
        lowest, highest = self.range_db
        if low is None and first > lowest and min(probes, key=_snr).rate < _NEAR**2 * self.target:
            return round(max(first - (last - first), lowest), 6)
        if high is None and last < highest and max(probes, key=_snr).stop != UNSURE:
            return round(min(last + (last - first), highest), 6)
        return None

    def _crossing(self, here: Probe, then: Probe, rate: Callable[[Probe], float]) -> float:
        share = math.log(rate(here) / self.target) / math.log(rate(here) / max(rate(then), sys.float_info.min))
        return round(here.snr_db + share * (then.snr_db - here.snr_db), 3)


def _snr(probe: Probe) -> float:
    return probe.snr_db
