"""The running sum of a point's batches under importance sampling."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from sim.runs.batches import Batch
from sim.runs.counts import Counts, FlowCounts
from sim.runs.importance.weighting import LEAST_WEIGHT
from sim.runs.intervals import Ratio
from sim.sweeps.tally import Tally

_FEWEST_EFFECTIVE_ERRORS = 20
"""Before that, the scatter of the weights is not known."""
_HEAVIER = 3
"""Weights have a long tail, so the trial that a sample has missed is this much heavier than its heaviest."""
_NOTABLE_SLIPS = 0.05
_ABOVE_ROUNDING = 1e3


@dataclass(frozen=True)
class WeightedTally(Tally):
    """The fields of `Tally` stay raw. Rates rest on the weighted errors, and means on the frames' relative weights."""

    sums: dict[Any, Ratio] = field(default_factory=dict)
    """By name, and by a flow's number or None."""
    largest: dict[Any, float] = field(default_factory=dict)
    """What one trial has added to each numerator."""
    is_tilted: bool = False
    other_cause: str = ""
    """Of errors, beside weak fades."""
    heaviest: float = 1.0
    """The most that one failure can add to the weighted errors."""

    def with_batch(self, batch: Batch) -> "WeightedTally":
        details, errors = batch.details or {}, batch.bit_errors
        weights, wrong, delays = details["weights"], errors[:, 0] > 0, details["delays"]
        # Each is a frame's numerator, to be weighted, and its denominator.
        pairs: dict[Any, tuple[Any, Any]] = {
            "throughput": (details["sent"] * self.frame_bits, weights * details["charged"]),
            "energy": (details["energy"], weights * details["sent"] * self.frame_bits),
            "slips": (details["slips"], 1),
            "inherited": (wrong & (errors[:, 1:] > 0).any(axis=1), weights * wrong),
        }
        for relay in range(errors.shape[1] - 1):
            own = errors[:, 1 + relay]
            pairs["relay fer", relay] = own > 0, weights * (own >= 0)
            pairs["relay ber", relay] = own.clip(0) / self.frame_bits, weights * (own >= 0)
        for flow in (None, *range(self.flows * (self.flows > 1))):
            is_own = flow is None or np.arange(wrong.shape[1]) % self.flows == flow
            pairs["fer", flow] = wrong * is_own, is_own
            pairs["ber", flow] = errors[:, 0] * is_own / self.frame_bits, is_own
            pairs["delay", flow] = delays.clip(0) * is_own, weights * (delays >= 0) * is_own
            pairs["raw", flow] = wrong * is_own / weights, errors[:, 0] * is_own
        by_trial = {
            name: ((weights * x).sum(axis=1), np.broadcast_to(y, wrong.shape).sum(axis=1))
            for name, (x, y) in pairs.items()
        }
        return replace(
            Tally.with_batch(self, batch._replace(details=None)),  # type: ignore[return-value, call-arg]
            sums={name: self.sums.get(name, Ratio()).with_trials(*pair) for name, pair in by_trial.items()},
            largest={name: max(self.largest.get(name, 0), float(x.max())) for name, (x, _) in by_trial.items()},
            is_tilted=self.is_tilted or bool((weights != 1).any()),
            other_cause=self.other_cause or str(details["cause"][0]),
            heaviest=max(self.heaviest, float(details["heaviest"][0])),
        )

    @property
    def knows_its_scatter(self) -> bool:
        return not self.is_tilted or self._effective_errors(None) >= _FEWEST_EFFECTIVE_ERRORS

    @property
    def inherited_share(self) -> float:
        return self._value("inherited")

    @property
    def relative_width(self) -> float:
        """Half of the FER's interval over the FER, for what sampling alone leaves open."""
        if not (self.knows_its_scatter and self.frame_errors.total):
            return math.inf
        low, high = self._interval("fer", None, 0.95)
        return (high - low) / 2 / self._value(("fer", None))

    @property
    def note(self) -> str | None:
        if doubt := self.doubt:
            return doubt
        if (slips := self._value("slips")) <= _NOTABLE_SLIPS * self._value(("fer", None)):
            return None
        return (
            f"a wrong frame passes a CRC about {slips:.1e} times a frame, too rarely to be sampled. The interval's"
            " upper end allows for it; scheme.crc_bits = 32 removes the doubt"
        )

    @property
    def doubt(self) -> str | None:
        """If most of the interval is for errors that may have been missed."""
        if not self.is_tilted or self._interval("fer", None, 0.95)[1] < 2 * self.interval_of_seen("fer", 0.95)[1]:
            return None
        return (
            f"importance sampling cannot be sure, since {self.why_unsure}. The rates may be too low, and their"
            " intervals allow for what it could have missed. More frames make them narrower"
        )

    @property
    def why_unsure(self) -> str:
        if self.other_cause:
            return f"errors here can come from {self.other_cause}"
        return "its estimate rests on too few of the wrong frames"

    def interval_of_seen(self, metric: str, confidence: float) -> tuple[float, float]:
        """For the kinds of error that it has met, and no others."""
        return self._gamma_interval(metric, None, confidence, _HEAVIER * self.largest[metric, None])

    def counts(self) -> Counts:
        return self._weighted(super().counts(), ("ber", None), ("fer", None))

    def relay_counts(self) -> list[Counts]:
        return [self._weighted(own, ("relay ber", n), ("relay fer", n)) for n, own in enumerate(super().relay_counts())]

    def interval(self, metric: str, confidence: float = 0.95, flow: int | None = None) -> tuple[float, float]:
        low, high = self._interval(metric, flow, confidence)
        return low, min(high + self._value("slips") * (1 if metric == "fer" else 0.5), 1.0)

    def fields(self) -> dict[str, Any]:
        throughput, (low, high) = self._value("throughput"), self.interval("fer")
        slowest, fastest = self.sums["throughput"].interval or (throughput, throughput)
        return {
            "throughput": throughput,
            "goodput": throughput * (1 - self.counts().fer),
            "goodput_interval": (slowest * (1 - high), fastest * (1 - low)),
            "delay": self.sums["delay", None].value,
            "energy": self._value("energy"),
        }

    def flow_counts(self, flow: int, **names: Any) -> FlowCounts:
        own = flow if self.flows > 1 else None
        raw = self._counts(self.frames // self.flows, round(self.sums["raw", own].x), round(self.sums["raw", own].y))
        counts = self._weighted(raw, ("ber", own), ("fer", own))
        times = {
            "goodput": self._value("throughput") / self.flows * (1 - counts.fer),
            "delay": self.sums["delay", own].value,
        }
        return FlowCounts(**vars(counts), **times, fer_interval=self.interval("fer", flow=own), **names)  # type: ignore[arg-type]

    def _value(self, name: Any) -> float:
        return self.sums.get(name, Ratio()).value or 0.0

    def _weighted(self, raw: Counts, ber: Any, fer: Any) -> Counts:
        return replace(raw, weighted=(min(self._value(ber), 1.0) * self.has_ber, min(self._value(fer), 1.0)))

    def _effective_errors(self, flow: int | None) -> float:
        """How many trials of equal weight would say as much."""
        sums = self.sums["fer", flow]
        return sums.x**2 / sums.xx if sums.xx else 0.0

    def _interval(self, metric: str, flow: int | None, confidence: float) -> tuple[float, float]:
        if not self.is_tilted and flow is None:
            return Tally.interval(self, metric, confidence)
        is_sure = not self.other_cause and self._effective_errors(flow) >= _FEWEST_EFFECTIVE_ERRORS
        seen = _HEAVIER * self.largest[metric, flow]
        return self._gamma_interval(metric, flow, confidence, seen if is_sure else max(seen, self.heaviest))

    def _gamma_interval(self, metric: str, flow: int | None, confidence: float, unseen: float) -> tuple[float, float]:
        """That of Fay and Feuer (1997), whose upper end allows for one more trial that adds `unseen`."""
        sums, tail = self.sums[metric, flow], (1 - confidence) / 2

        def quantile(total: float, variance: float, share: float) -> float:
            if not variance:
                return 0.0
            return min(float(gammaincinv(total**2 / variance, share)) * variance / total / sums.y, 1.0)

        variance = max(sums.xx - sums.x**2 / sums.trials, self.largest[metric, flow] ** 2)
        low = quantile(sums.x, variance, tail)
        is_rounded_up = low < _ABOVE_ROUNDING * LEAST_WEIGHT
        return 0.0 if is_rounded_up else low, quantile(sums.x + unseen, variance + unseen**2, 1 - tail)
