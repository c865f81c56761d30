"""Goodput, delay, queues and age over many trials, where the trials differ in their times."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nodes.books.summary import STRETCHED
from sim.runs.batches import Batch
from sim.runs.intervals import UNSEEN, Moments, Ratio
from sim.sweeps.settling import FEWEST_STRETCHES, Stretches

_DIGITS = 5  # Of a delay in the histogram, which so stays small.


@dataclass(frozen=True)
class Delivery:
    flows: int
    frame_bits: int
    chances: int
    """How often in a trial something can go wrong independently: for each frame, or once if the channel lasts."""
    ratios: dict[Any, Ratio] = field(default_factory=dict)
    """By name; and a flow's own by its name and number."""
    frame_errors: dict[int, Moments] = field(default_factory=dict)
    bit_errors: Counter[int] = field(default_factory=Counter)
    delays: Counter[int] = field(default_factory=Counter)
    drops: int = 0
    failures: int = 0
    """Of any node's decoding, and frames that were lost."""
    stretches: Stretches | None = None

    def with_batch(self, batch: Batch) -> "Delivery":
        details, errors = batch.details or {}, batch.bit_errors[:, 0]
        delays, charged, duration = details["delays"], details["charged"], details["duration"]
        sent = details["sent"] * self.frame_bits
        pairs: dict[Any, tuple[Any, Any]] = {
            "throughput": (sent, charged),
            "energy": (details["energy"], sent),
            "occupancy": (details["waiting"], duration),
            "age": (details["age"], duration),
        }
        by_flow = {flow: slice(flow, None, self.flows) for flow in range(self.flows)}
        for flow, own in [(None, slice(None)), *by_flow.items()]:
            pairs["goodput", flow] = (errors[:, own] == 0).sum(axis=1) * self.frame_bits, charged
            pairs["delay", flow] = delays[:, own].clip(0).sum(axis=1), (delays[:, own] >= 0).sum(axis=1)
        stretches = Stretches.of(details["stretches"])
        return Delivery(
            self.flows,
            self.frame_bits,
            self.chances,
            {name: self.ratios.get(name, Ratio()).with_trials(*pair) for name, pair in pairs.items()},
            {
                n: self.frame_errors.get(n, Moments()).with_trials((errors[:, own] > 0).sum(axis=1))
                for n, own in by_flow.items()
            },
            self.bit_errors + Counter({n: int(errors[:, own].sum(dtype=np.int64)) for n, own in by_flow.items()}),
            self.delays + _histogram(delays[delays >= 0]),
            self.drops + int(details["dropped"].sum()),
            self.failures + int(details["failures"].sum()),
            self.stretches + stretches if self.stretches else stretches,
        )

    def fields(self) -> dict[str, Any]:
        """As fields of a sweep's point."""
        values = {name: self._ratio(name).value for name in (*STRETCHED, "occupancy", "throughput", "energy")}
        intervals = {f"{name}_interval": self.interval(name) for name in (*STRETCHED, "occupancy")}
        return values | intervals | {"delay_p95": self._percentile(0.95), "drops": self.drops}

    def interval(self, name: str) -> tuple[float, float] | None:
        """The trials' scatter, and room for what has not occurred: a few frames lost, or twice as slow."""
        ratio = self._ratio(name)
        if not ratio.interval:
            return None
        low, high = ratio.interval
        scale = self._ratio("throughput" if name == "goodput" else name).value or 0
        worse = UNSEEN * scale / (ratio.trials * self.chances)
        better = worse if self.failures else 0  # Where nothing has failed, no luck is left to have.
        below, above = (worse, better) if name == "goodput" else (better, worse)
        return max(low - below, 0), high + above

    def is_within(self, precision: float) -> bool:
        return all(self._reach(name) <= precision * (self._ratio(name).value or 0) for name in STRETCHED)

    def doubts(self, frames: int, warm_up: int) -> Iterator[str]:
        """About measures that depend on the length of a timeline. It has `frames` in each flow."""
        assert self.stretches
        if self.stretches.count < FEWEST_STRETCHES:
            yield (
                f"a timeline with frames = {frames} and warm_up = {warm_up} is too short to show the goodput, delay and"
                " age of the long run; for those, raise both, as to frames = 200 and warm_up = 50"
            )
            return
        tolerances = {name: self._reach(name) for name in STRETCHED}
        tolerances["goodput"] /= self.frame_bits
        # A delay that still grows has also grown through all of the warm-up.
        tolerances["delay"] *= (frames - warm_up) / frames
        drifts = {name: self.stretches.drift(name, tolerance) for name, tolerance in tolerances.items()}
        if unsettled := [f"the {name} by {drift:+.1%}" for name, drift in drifts.items() if drift]:
            of_queues = ". A queue that is overloaded never settles" if self._ratio("occupancy").value else ""
            yield (
                f"some results depend on the timeline's length: its later frames differ from the whole, in"
                f" {', in '.join(unsettled)}. For their values in the long run, raise frames ({frames}) and warm_up"
                f" ({warm_up}){of_queues}"
            )

    def _ratio(self, name: str) -> Ratio:
        return self.ratios.get(name) or self.ratios[name, None]

    def _reach(self, name: str) -> float:
        """From the value to the further end of its interval."""
        interval, value = self.interval(name), self._ratio(name).value or 0
        return max(value - interval[0], interval[1] - value) if interval else math.inf

    def _percentile(self, share: float) -> float | None:
        if not self.delays:
            return None
        delays, counts = np.array(sorted(self.delays.items())).T
        return float(delays[np.searchsorted(counts.cumsum(), share * counts.sum())])


def _histogram(delays: Any) -> Counter[int]:
    step = 10 ** np.maximum(np.log10(delays + 1).astype(np.int64) + 1 - _DIGITS, 0)
    values, counts = np.unique(-(-delays // step) * step, return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))
