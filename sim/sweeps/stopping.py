"""When a point has had enough."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from sim.basics.errors import InputError
from sim.runs.batches import Batch
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS
from sim.sweeps.tally import Tally


@dataclass(frozen=True)
class Limits:
    """A point ends with the very trial that reaches a count, so its result does not depend on what else has run."""

    max_errors: float = MAX_ERRORS
    max_frames: float = MAX_FRAMES
    max_seconds: float = MAX_SECONDS

    def __post_init__(self) -> None:
        for name in ("max_errors", "max_frames", "max_seconds"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value) > 0):
                raise InputError(f"{name} (--{name.replace('_', '-')}) must be a number above 0, not {value!r}")

    def reached(self, tally: Tally) -> str | None:
        if tally.frame_errors.total >= self.max_errors:
            return "errors"
        return "frames" if tally.frames >= self.max_frames else None

    def needed_part(self, tally: Tally, batch: Batch) -> Batch:
        errors = tally.frame_errors.total + batch.frame_errors.cumsum()
        frames = tally.frames + tally.timeline_frames * np.arange(1, len(errors) + 1)
        return batch.first(1 + int(((errors < self.max_errors) & (frames < self.max_frames)).sum()))

    def likely_trials(self, tally: Tally) -> float:
        """A low guess of the trials that the point will take in all, to decide how far ahead to run."""
        errors = tally.frame_errors.total
        errors_a_trial = min((errors + 2 * errors**0.5 + 3) / max(tally.trials, 1e-9), tally.timeline_frames)
        return min(tally.trials + (self.max_errors - errors) / errors_a_trial, self.max_frames / tally.timeline_frames)
