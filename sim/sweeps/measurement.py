"""One scenario being measured. Batches may arrive in any order, but count only in the order of their indices."""

import time
from collections.abc import Iterator

from sim.basics import strict_json
from sim.basics.errors import warn
from sim.runs.batches import Batch, BatchPlan
from sim.runs.measures.sums import doubts_about_values
from sim.runs.model_version import content_key
from sim.scenario.building.timelines import timeline_of
from sim.scenario.scenario import Scenario
from sim.store.store import Store
from sim.sweeps.settling import NEGLIGIBLE
from sim.sweeps.stopping import Limits
from sim.sweeps.tally import Tally
from sim.sweeps.weighted import WeightedTally

_HEAVY_BITS = 500_000


class Measurement:
    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        self.scenario, self.limits = scenario, limits
        self.keys = scenario.to_dict()
        self.scenario_json = strict_json.dumps(self.keys, compact=True)
        self.key = content_key(self.keys, *[limits.sampling] * limits.is_weighted)
        self.plan = BatchPlan.of(scenario, limits.sampling)
        self._timeline = timeline = timeline_of(scenario)
        scheme = timeline.scheme
        flows = len(scheme.setting.flows)
        kind = WeightedTally if limits.is_weighted else Tally
        counted = (scenario.frames - scenario.warm_up) * flows
        is_lasting = timeline.propagation.ties_frames_together
        self.tally = kind(counted, scheme.message_bits, timeline.has_bits, flows, is_lasting)
        self.stop: str | None = None
        self._counted = 0
        self._claimed = 0
        self._claimed_trials = 0
        self._arrived: dict[int, Batch] = {}
        self._first_arrival: float | None = None
        self._elapsed = 0.0

    @property
    def batches_ahead(self) -> int:
        """Claimed, and not counted yet."""
        return self._claimed - self._counted

    @property
    def may_need_more(self) -> bool:
        return self._claimed_trials * self.tally.timeline_frames < self.limits.max_frames

    @property
    def likely_needs_more(self) -> bool:
        return not self.batches_ahead or self._claimed_trials < self.limits.likely_trials(self.tally)

    @property
    def is_heavy(self) -> bool:
        """Whether it needs several timelines, each of which takes about as long as a worker's start."""
        frames = self.tally.timeline_frames
        is_long = self.tally.has_ber and self._timeline.all_frames * self.tally.frame_bits >= _HEAVY_BITS
        return is_long and self.limits.max_frames > frames and self.limits.likely_trials(self.tally) > 1

    @property
    def share_done(self) -> float:
        if self.stop or not self.tally.trials:
            return float(bool(self.stop))
        return min(1.0, max(self.limits.share_of_errors(self.tally), self._share_spent))

    @property
    def runs_short(self) -> bool:
        """Whether errors are rare, and it will most likely end, or has ended, with less than half of those it wants."""
        errors, limits = self.tally.frame_errors.total, self.limits
        if not limits.waits_for_errors(self.tally) or not self.tally.trials or self.stop == "precision":
            return False
        are_rare = errors < self.tally.frames / 20
        return are_rare and errors + 2 * errors**0.5 + 3 < self._share_spent * limits.max_errors / 2

    @property
    def _share_spent(self) -> float:
        return max(self.tally.frames / self.limits.max_frames, self._seconds() / self.limits.max_seconds)

    def doubts(self) -> Iterator[str]:
        """Warnings about what it has measured so far."""
        timeline = self._timeline
        if self.tally.doubt:
            yield self.tally.doubt
        yield from doubts_about_values(self.tally.measures)
        if timeline.is_one_exchange:
            return
        if self.tally.delivery:
            yield from self.tally.delivery.doubts(timeline.frames, timeline.warm_up)
        elif self.tally.trials:
            goodput, low, high = self.tally.estimate("goodput")
            change = 1 / (1 + timeline.missing_time * self.tally.trials / self.tally.duration) - 1
            if abs(change) > NEGLIGIBLE and not low <= goodput * (1 + change) <= high:
                cause = "the time to fill a pipeline" if change > 0 else "no pause after the last frame"
                yield (
                    f"the throughput and the goodput depend on the timeline's length, since they count {cause}. In the"
                    f" long run they would change by {change:+.1%}; for that, give a warm_up"
                )

    def claim(self, store: Store | None) -> int | None:
        """The index of the next batch to simulate, or None if the store had it."""
        index = self._claimed
        self._claimed, self._claimed_trials = index + 1, self._claimed_trials + self.plan.trials(index)
        if store and (batch := store.batch(self.key, index)):
            self._count(index, batch)
            return None
        return index

    def arrive(self, index: int, batch: Batch) -> None:
        # The clock starts here, so that neither a queue nor the compiler uses up the point's time.
        self._first_arrival = self._first_arrival or time.monotonic()
        self._count(index, batch)

    def check_time(self) -> None:
        if not self.stop and self.tally.trials and self._seconds() >= self.limits.max_seconds:
            self.stop = "time"

    def _count(self, index: int, batch: Batch) -> None:
        self._arrived[index] = batch
        while not self.stop and self._counted in self._arrived:
            needed = self.limits.needed_part(self.tally, self._arrived.pop(self._counted))
            warn(*(message for message in needed.warnings if message not in self.tally.warnings))
            self.tally, self._counted = self.tally.with_batch(needed), self._counted + 1
            self.stop = self.limits.reached(self.tally)

    def _seconds(self) -> float:
        if self._first_arrival and not self.stop:
            self._elapsed = time.monotonic() - self._first_arrival
        return self._elapsed
