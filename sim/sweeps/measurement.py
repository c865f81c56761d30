"""One scenario being measured. Batches may arrive in any order, but count only in the order of their indices."""

import time

from sim.basics import strict_json
from sim.basics.errors import warn
from sim.runs.batches import Batch, BatchPlan
from sim.runs.model_version import content_key
from sim.scenario.scenario import Scenario, scheme_of
from sim.store.store import Store
from sim.sweeps.stopping import Limits
from sim.sweeps.tally import Tally


class Measurement:
    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        self.scenario, self.limits = scenario, limits
        self.keys = scenario.to_dict()
        self.scenario_json, self.key = strict_json.dumps(self.keys, compact=True), content_key(self.keys)
        self.plan = BatchPlan.of(scenario)
        scheme = scheme_of(scenario)
        flows = len(scheme.setting.flows)
        self.tally = Tally(scenario.frames * flows, scheme.message_bits, scheme.has_waveforms, flows)
        self.stop: str | None = None
        self._counted = 0
        self._claimed = 0
        self._claimed_trials = 0
        self._arrived: dict[int, Batch] = {}
        self._first_arrival: float | None = None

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
    def share_done(self) -> float:
        limits, tally = self.limits, self.tally
        shares = tally.frame_errors.total / limits.max_errors, tally.frames / limits.max_frames
        return 1.0 if self.stop else min(1.0, max(*shares, self._seconds() / limits.max_seconds))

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
        return time.monotonic() - self._first_arrival if self._first_arrival else 0.0
