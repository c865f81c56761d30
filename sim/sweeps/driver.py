"""Keeps the workers busy with the batches that a list of studies needs."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

from sim.runs.batches import Batch, simulate_batch
from sim.runs.model_version import model_for
from sim.store.points import SweepPoint, ThresholdPoint
from sim.store.store import Store
from sim.sweeps.grid import GridPoint
from sim.sweeps.measurement import Measurement
from sim.workers.engines import Engine

Result = TypeVar("Result", SweepPoint, ThresholdPoint)

_TASKS_A_WORKER = 2  # One runs, and one hides the round trip.
_MOST_AHEAD = 8  # Batches a worker that may wait for one slow batch before them.
_POLL_SECONDS = 0.2


class Study(ABC, Generic[Result]):
    """What is asked at one grid point: one measurement after another."""

    point: GridPoint

    @property
    def is_wanted(self) -> bool:
        """If not, it is left out of the results."""
        return True

    @property
    def needs_weights(self) -> bool:
        """Whether it finds too few errors, and importance sampling would find them."""
        return False

    @abstractmethod
    def next_measurement(self) -> Measurement | None:
        """Called when the one before has stopped; None once the study is over."""

    @abstractmethod
    def result(self) -> Result:
        """As far as it is known."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """The key of the result in a store."""

    @property
    @abstractmethod
    def share_done(self) -> float: ...


@dataclass
class Driver(Generic[Result]):
    engine: Engine
    store: Store | None
    _active: dict[Measurement, Study[Result]] = field(default_factory=dict)
    _flying: dict[Future[Batch], tuple[Measurement, int]] = field(default_factory=dict)

    def run(self, studies: Sequence[Study[Result]], on_progress: Callable[[], None]) -> None:
        waiting = deque(studies)
        while waiting or self._active:
            self._advance_stopped_studies()
            while waiting and len(self._active) < self.engine.workers + (self.engine.workers > 1):
                self._advance(waiting.popleft())
            self._submit()
            if self.store:
                self.store.commit()
            on_progress()
            if not any(measurement.stop for measurement in self._active):
                self._collect()

    def _advance_stopped_studies(self) -> None:
        for measurement in list(self._active):
            measurement.check_time()
            if measurement.stop or not self._active[measurement].is_wanted:
                for future, (owner, _) in list(self._flying.items()):
                    if owner is measurement and self.engine.cancel(future):
                        del self._flying[future]
                self._advance(self._active.pop(measurement))

    def _advance(self, study: Study[Result]) -> None:
        if measurement := study.next_measurement():
            self._active[measurement] = study
        elif self.store and study.is_wanted:
            self.store.put_result(study.identity, study.result())

    def _submit(self) -> None:
        """Serve the likely needs, and gamble on others only with a worker that would be idle."""
        workers = self.engine.workers
        while len(self._flying) < _TASKS_A_WORKER * workers:
            open_ = [m for m in self._active if m.may_need_more and m.batches_ahead < _MOST_AHEAD * workers]
            wanting = [m for m in open_ if m.likely_needs_more or len(self._flying) < workers]
            if not wanting or any(measurement.stop for measurement in self._active):
                return
            measurement = min(wanting, key=lambda m: (not m.likely_needs_more, m.batches_ahead))
            if (index := measurement.claim(self.store)) is not None:
                self._launch(measurement, index)

    def _launch(self, measurement: Measurement, index: int) -> None:
        trials = measurement.plan.trials(index)
        if measurement.is_heavy:
            self.engine.expect(math.inf)
        model = model_for(measurement.keys, is_remote=self.engine.is_remote)
        task = partial(simulate_batch, measurement.scenario_json, index, trials, model, measurement.limits.sampling)
        self._flying[self.engine.submit(task)] = measurement, index

    def _collect(self) -> None:
        for future in self.engine.wait(self._flying, _POLL_SECONDS):
            measurement, index = self._flying.pop(future)
            if batch := self.engine.result(future):
                measurement.arrive(index, batch)
                self._keep(measurement, index, batch)
            elif measurement in self._active and not measurement.stop:
                self._launch(measurement, index)

    def _keep(self, measurement: Measurement, index: int, batch: Batch) -> None:
        if self.store:
            self.store.put_batch(measurement.key, measurement.scenario_json, index, batch)
            if study := self._active.get(measurement):
                self.store.put_result(study.identity, study.result())
            self.store.commit()
