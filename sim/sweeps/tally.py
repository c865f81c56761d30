"""The running sum of a point's batches."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sim.runs.batches import Batch
from sim.runs.counts import Counts, FlowCounts
from sim.runs.intervals import Moments
from sim.runs.measures.sums import MeasureSums
from sim.store.quantities import Estimate, estimate_from, measure_in, share_in
from sim.sweeps.delivery import Delivery


@dataclass(frozen=True)
class Tally:
    """It takes the same memory for any number of batches, and is replaced whole, so Ctrl-C cannot tear it."""

    timeline_frames: int
    frame_bits: int
    has_ber: bool = True
    flows: int = 1
    has_lasting_channel: bool = False
    """Whether a shadow or a lasting fade ties a timeline's frames together."""
    frame_errors: Moments = field(default_factory=Moments)
    bit_errors: Moments = field(default_factory=Moments)
    relays: tuple[tuple[int, ...], ...] = ()
    """For each relay: frames, frame errors and bit errors."""
    inherited_errors: int = 0
    """The destination's wrong frames that a relay had wrong too."""
    duration: int = 0
    summed_delay: float = 0.0
    energy: float = 0.0
    warnings: tuple[str, ...] = ()
    delivery: Delivery | None = None
    """In place of the three sums above, where the batches have details."""
    measures: Mapping[str, MeasureSums] = field(default_factory=dict)

    @property
    def trials(self) -> int:
        return self.frame_errors.trials

    @property
    def frames(self) -> int:
        return self.trials * self.timeline_frames

    @property
    def inherited_share(self) -> float:
        return self.inherited_errors / max(self.frame_errors.total, 1)

    @property
    def note(self) -> str | None:
        """What a reader of its rates should know."""
        return None

    @property
    def doubt(self) -> str | None:
        """A note that also deserves a warning."""
        return None

    def counts(self) -> Counts:
        return self._counts(self.frames, self.frame_errors.total, self.bit_errors.total)

    def relay_counts(self) -> list[Counts]:
        return [self._counts(*sums) for sums in self.relays]

    def interval(self, metric: str, confidence: float = 0.95) -> tuple[float, float]:
        """`metric` is "ber" or "fer"."""
        errors, per_frame = (self.frame_errors, 1) if metric == "fer" else (self.bit_errors, self.frame_bits)
        return errors.interval(self.timeline_frames * per_frame, self.frame_errors.total, confidence)

    def estimate(self, quantity: str, confidence: float = 0.95) -> Estimate:
        """A field other than the error rates has its interval at 95%, or none."""
        if (name := measure_in(quantity)) is not None:
            sums = self.measures.get(name, MeasureSums())
            if share_in(quantity):
                return estimate_from(sums.measure(), quantity, confidence)
            return Estimate.of(sums.mean, sums.interval(confidence))
        if not self.trials:
            return Estimate()
        if quantity in ("ber", "fer"):
            return Estimate.of(getattr(self.counts(), quantity), self.interval(quantity, confidence))
        fields = self.fields()
        if "drops" in fields:
            fields["drop_rate"] = fields["drops"] / self.frames
        return Estimate.of(fields.get(quantity), fields.get(f"{quantity}_interval"))

    def trials_behind(self, quantity: str) -> float:
        """Those that have a value of it."""
        name = measure_in(quantity)
        return self.trials if name is None else self.measures.get(name, MeasureSums()).ratio.trials

    def fields(self) -> dict[str, Any]:
        """Those of a sweep's point that are no error counts."""
        if self.delivery:
            return self.delivery.fields()
        counts = self.counts()
        throughput, (low, high) = counts.bits / self.duration, self.interval("fer")
        return {
            "throughput": throughput,
            "goodput": throughput * (1 - counts.fer),
            "goodput_interval": (throughput * (1 - high), throughput * (1 - low)),
            "delay": self.summed_delay / self.trials,
            "energy": self.energy / counts.bits,
        }

    def flow_counts(self, flow: int, **names: Any) -> FlowCounts:
        if not (own := self.delivery):
            times = {name: self.fields()[name] for name in ("goodput", "delay")}
            return FlowCounts(**vars(self.counts()), **times, fer_interval=self.interval("fer"), **names)
        errors, frames = own.frame_errors[flow], self.timeline_frames // self.flows
        counts = self._counts(self.trials * frames, errors.total, own.bit_errors[flow])
        times = {name: own.ratios[name, flow].value for name in ("goodput", "delay")}
        return FlowCounts(**vars(counts), **times, fer_interval=errors.interval(frames, errors.total), **names)

    def with_batch(self, batch: Batch) -> "Tally":
        at_destination, at_relays, trials = batch.bit_errors[:, 0], batch.bit_errors[:, 1:], len(batch.bit_errors)
        sums = np.stack([part.sum((0, 2), np.int64) for part in (at_relays >= 0, at_relays > 0, at_relays.clip(0))], 1)
        measures = {
            name: self.measures.get(name, MeasureSums()).with_values(own) for name, own in batch.measures.items()
        }
        return replace(
            self,
            measures={**self.measures, **measures},
            frame_errors=self.frame_errors.with_trials(batch.frame_errors),
            bit_errors=self.bit_errors.with_trials(at_destination.sum(1, np.int64)),
            relays=tuple(map(tuple, (sums + np.array(self.relays or 0)).tolist())),
            inherited_errors=self.inherited_errors + int(((at_destination > 0) & (at_relays > 0).any(axis=1)).sum()),
            duration=self.duration + trials * batch.duration,
            summed_delay=self.summed_delay + trials * batch.delay,
            energy=self.energy + trials * batch.energy,
            delivery=self._delivery().with_batch(batch) if batch.details else None,
            warnings=tuple(dict.fromkeys(self.warnings + batch.warnings)),
        )

    def _delivery(self) -> Delivery:
        chances = 1 if self.has_lasting_channel else self.timeline_frames
        return self.delivery or Delivery(self.flows, self.frame_bits, chances)

    def _counts(self, frames: int, frame_errors: int, bit_errors: int) -> Counts:
        of_bits: dict[str, Any] = {"bits": frames * self.frame_bits, "bit_errors": bit_errors * self.has_ber}
        return Counts(frames=frames, frame_errors=frame_errors, has_ber=self.has_ber, **of_bits)
