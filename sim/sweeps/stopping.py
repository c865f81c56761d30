"""When a point has had enough."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeVar

import numpy as np

from phy.arrays import Reals
from sim.basics.errors import InputError
from sim.runs.batches import Batch
from sim.runs.importance.weighting import check_sampling
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS
from sim.sweeps.tally import Tally
from sim.sweeps.weighted import WeightedTally

_Clump = TypeVar("_Clump", float, Reals)
_TWO_SIDED_95 = 1.96
FEWEST_TRIALS, _FEWEST_CLEAN_FRAMES = 30, 10_000


@dataclass(frozen=True)
class Limits:
    """A point ends with the very trial that reaches a count, so its result does not depend on what else has run."""

    max_errors: float = MAX_ERRORS
    max_frames: float = MAX_FRAMES
    max_seconds: float = MAX_SECONDS
    precision: float | None = None
    """A point with no errors ends once its goodput, delay and age are known to this share. 0 or None: never.

    With importance sampling, a point ends once its FER is. If not given, it is what `max_errors` plain errors give.
    """
    sampling: str = "plain"

    def __post_init__(self) -> None:
        check_sampling(self.sampling)
        for name in ("max_errors", "max_frames", "max_seconds"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value) > 0):
                raise InputError(f"{name} (--{name.replace('_', '-')}) must be a number above 0, not {value!r}")

        if self.precision is not None and not (isinstance(self.precision, Real) and 0 <= self.precision < 1):
            raise InputError(
                f"precision (--precision) must be a share from 0 to 1, such as 0.02, not {self.precision!r}"
            )

    @property
    def is_weighted(self) -> bool:
        return self.sampling == "importance"

    def or_precision(self, default: float) -> "Limits":
        return replace(self, precision=default) if self.precision is None else self

    def waits_for_errors(self, tally: Tally) -> bool:
        return not self.is_weighted and math.isfinite(self.max_errors)

    def errors_needed(self, clump: _Clump) -> _Clump:
        """Wrong frames that come in clumps say less, so they must also fill enough independent timelines."""
        return np.maximum(self.max_errors, min(self.max_errors / 2, FEWEST_TRIALS) * clump)

    def share_of_errors(self, tally: Tally) -> float:
        """How much of the errors, or of the precision, that it needs the point has."""
        if not isinstance(tally, WeightedTally):
            return float(tally.frame_errors.total / self.errors_needed(tally.frame_errors.clump))
        width = _TWO_SIDED_95 / self.max_errors**0.5 if self.precision is None else self.precision
        return (width / tally.relative_width) ** 2

    def reached(self, tally: Tally) -> str | None:
        if self.share_of_errors(tally) >= 1:
            return "precision" if self.is_weighted else "errors"
        if tally.frames >= self.max_frames:
            return "frames"
        is_clean = (
            not tally.frame_errors.total and tally.trials >= FEWEST_TRIALS and tally.frames >= _FEWEST_CLEAN_FRAMES
        )
        return (
            "precision"
            if is_clean and self.precision and tally.delivery and tally.delivery.is_within(self.precision)
            else None
        )

    def needed_part(self, tally: Tally, batch: Batch) -> Batch:
        own = batch.frame_errors
        may_have_the_frames = tally.frames + tally.timeline_frames * len(own) >= self.max_frames
        if not may_have_the_frames and tally.frame_errors.total + own.sum() < self.max_errors:
            return batch
        errors, squares = tally.frame_errors.total + own.cumsum(), tally.frame_errors.squares + (own**2).cumsum()
        frames = tally.frames + tally.timeline_frames * np.arange(1, len(own) + 1)
        has_enough = frames >= self.max_frames
        if not self.is_weighted:
            has_enough |= errors >= self.errors_needed(np.maximum(squares, 1) / np.maximum(errors, 1))
        return batch.first(1 + int(has_enough.argmax())) if has_enough.any() else batch

    def likely_trials(self, tally: Tally) -> float:
        """A low guess of the trials that the point will take in all, to decide how far ahead to run."""
        errors = tally.frame_errors.total
        if self.is_weighted:
            return tally.trials / max(self.share_of_errors(tally), 0.25)
        if self.precision and tally.delivery and not errors:
            return 2 * tally.trials
        errors_a_trial = min((errors + 2 * errors**0.5 + 3) / max(tally.trials, 1e-9), tally.timeline_frames)
        for_errors = tally.trials + (self.errors_needed(tally.frame_errors.clump) - errors) / errors_a_trial
        return float(
            min(max(for_errors, min(self.max_errors / 2, FEWEST_TRIALS)), self.max_frames / tally.timeline_frames)
        )
