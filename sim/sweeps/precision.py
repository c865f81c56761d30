"""Ending a point once a quantity is known well enough, and not by its errors."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from sim.runs.batches import Batch
from sim.runs.intervals import UNSEEN
from sim.store.quantities import OF_A_MEASURE, measure_in, relative_width
from sim.sweeps.defaults import Default
from sim.sweeps.stopping import FEWEST_TRIALS, Limits
from sim.sweeps.tally import Tally

_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class PreciseLimits(Limits):
    """The plain limits hold until its quantities have values. After that, the default `max_errors` does not."""

    precision: float
    quantity: str | None = None
    """If not given, every measure; and with importance sampling, the FER too."""

    def waits_for_errors(self, tally: Tally) -> bool:
        return not self._aims(tally.measures) and super().waits_for_errors(tally)

    def share_of_errors(self, tally: Tally) -> float:
        if not (aims := self._aims(tally.measures)):
            return super().share_of_errors(tally)
        return min(self._share_known(tally, quantity) for quantity in aims)

    def reached(self, tally: Tally) -> str | None:
        if not self._aims(tally.measures):
            return super().reached(tally)
        return "precision" if self.share_of_errors(tally) >= 1 else self._caps.reached(tally)

    def needed_part(self, tally: Tally, batch: Batch) -> Batch:
        if not self._aims({*tally.measures, *batch.measures}):
            return super().needed_part(tally, batch)
        return self._caps.needed_part(tally, batch)

    def likely_trials(self, tally: Tally) -> float:
        if not (tally.trials and self._aims(tally.measures)):
            return super().likely_trials(tally)
        return min(tally.trials / max(self.share_of_errors(tally), 0.25), self._caps.likely_trials(tally))

    @property
    def _caps(self) -> Limits:
        errors = math.inf if isinstance(self.max_errors, Default) else self.max_errors
        return Limits(errors, self.max_frames, self.max_seconds, 0, self.sampling)

    def _aims(self, measures: Collection[str]) -> list[str]:
        if self.quantity is None:
            return [*(OF_A_MEASURE + name for name in measures), *["fer"] * bool(measures and self.is_weighted)]
        return [self.quantity] if measure_in(self.quantity) in (None, *measures) else []

    def _share_known(self, tally: Tally, quantity: str) -> float:
        """Of the trials that it takes. A value that has never changed may still do so rarely."""
        estimate = tally.estimate(quantity)
        if not (self.precision and estimate.is_known):
            return 0.0
        trials, width = tally.trials_behind(quantity), relative_width(quantity, estimate)
        if width < _ROUNDING:
            return trials * self.precision / UNSEEN
        return min((self.precision / width) ** 2, trials / FEWEST_TRIALS)
