"""Goodput, delay, queues and age over many trials, where the trials differ in their times."""

import math
from collections import Counter
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sim.runs.batches import Batch
from sim.sweeps.intervals import Moments

_DIGITS = 5  # Of a delay in the histogram, which so stays small.


@dataclass(frozen=True)
class Ratio:
    """Σx / Σy over independent trials."""

    trials: float = 0
    x: float = 0
    y: float = 0
    xx: float = 0
    xy: float = 0
    yy: float = 0

    def with_trials(self, x: Any, y: Any) -> "Ratio":
        x, y = np.asarray(x, float), np.asarray(y, float)
        sums = len(x), x.sum(), y.sum(), (x * x).sum(), (x * y).sum(), (y * y).sum()
        return Ratio(*(float(old + new) for old, new in zip(astuple(self), sums, strict=True)))

    @property
    def value(self) -> float | None:
        return self.x / self.y if self.y else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """95%, by the delta method and Student's distribution."""
        if (value := self.value) is None or self.trials < 2:
            return None
        scatter = max(self.xx - 2 * value * self.xy + value**2 * self.yy, 0) * self.trials / (self.trials - 1)
        reach = float(stdtrit(self.trials - 1, 0.975)) * math.sqrt(scatter) / self.y
        return max(value - reach, 0), value + reach

    def is_within(self, precision: float) -> bool:
        return bool(self.interval and self.interval[1] <= (self.value or 0) * (1 + precision))


@dataclass(frozen=True)
class Delivery:
    flows: int
    frame_bits: int
    ratios: dict[Any, Ratio] = field(default_factory=dict)
    """By name; and a flow's own by its name and number."""
    frame_errors: dict[int, Moments] = field(default_factory=dict)
    bit_errors: Counter[int] = field(default_factory=Counter)
    delays: Counter[int] = field(default_factory=Counter)
    drops: int = 0

    def with_batch(self, batch: Batch) -> "Delivery":
        details, errors = batch.details or {}, batch.bit_errors[:, 0]
        delays, charged, duration = details["delays"], details["charged"], details["duration"]
        sent = np.full(len(errors), errors.shape[1] * self.frame_bits)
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
        return Delivery(
            self.flows,
            self.frame_bits,
            {name: self.ratios.get(name, Ratio()).with_trials(*pair) for name, pair in pairs.items()},
            {
                n: self.frame_errors.get(n, Moments()).with_trials((errors[:, own] > 0).sum(axis=1))
                for n, own in by_flow.items()
            },
            self.bit_errors + Counter({n: int(errors[:, own].sum(dtype=np.int64)) for n, own in by_flow.items()}),
            self.delays + _histogram(delays[delays >= 0]),
            self.drops + int(details["dropped"].sum()),
        )

    def measures(self) -> dict[str, Any]:
        """As fields of a sweep's point."""
        ratios = {
            name: self.ratios.get(name) or self.ratios[name, None] for name in ("goodput", "delay", "occupancy", "age")
        }
        values = {name: ratio.value for name, ratio in ratios.items()}
        values |= {name: self.ratios[name].value for name in ("throughput", "energy")}
        intervals = {f"{name}_interval": ratio.interval for name, ratio in ratios.items()}
        return values | intervals | {"delay_p95": self._percentile(0.95), "drops": self.drops}

    def is_within(self, precision: float) -> bool:
        return all(self.ratios[name].is_within(precision) for name in (("goodput", None), ("delay", None), "age"))

    def _percentile(self, share: float) -> float | None:
        if not self.delays:
            return None
        delays, counts = np.array(sorted(self.delays.items())).T
        return float(delays[np.searchsorted(counts.cumsum(), share * counts.sum())])


def _histogram(delays: Any) -> Counter[int]:
    step = 10 ** np.maximum(np.log10(delays + 1).astype(np.int64) + 1 - _DIGITS, 0)
    values, counts = np.unique(-(-delays // step) * step, return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))
