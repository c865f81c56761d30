"""Running a list of studies to the end, or to whatever cuts them short."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from sim.basics import seam
from sim.basics.errors import InputError, SweepError, SweepInterrupted, warn
from sim.runs.model_version import model_version
from sim.store.point_lists import Points
from sim.store.store import Store
from sim.sweeps.driver import Driver, Result, Study
from sim.sweeps.grid import checked
from sim.workers.cluster import DaskCluster, Scheduler
from sim.workers.engines import Engine, Task
from sim.workers.local import local_engine

_SECONDS_BETWEEN_REPORTS = 0.25
_KEPT = "relaysim.last_points() has the results so far"
_SECONDS_A_TASK = 3.0  # Roughly, for one that is no batch.


Watch = Callable[[Sequence[Study[Any]]], None]

_latest: list[Any] = []


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    scheduler: Scheduler = None
    store: str | os.PathLike[str] | None = None


def conduct(studies: Sequence[Study[Result]], resources: Resources, watch: Watch | None = None) -> Points[Result]:
    with conducting(resources, watch) as run:
        return run(studies)


@contextmanager
def conducting(
    resources: Resources, watch: Watch | None = None
) -> Iterator[Callable[[Sequence[Study[Any]]], Points[Any]]]:
    """It gives a function that runs studies. All its calls share the workers, the store and the display."""
    so_far: list[Study[Any]] = []
    next_report, pace = 0.0, _Pace()

    def report() -> None:
        nonlocal next_report
        if (now := time.monotonic()) >= next_report:
            engine.expect(pace.seconds_left(sum(study.share_done for study in so_far) / max(len(so_far), 1)))
            if watch:
                watch(so_far)
            next_report = now + max(_SECONDS_BETWEEN_REPORTS, 10 * (time.monotonic() - now))

    def run(studies: Sequence[Study[Any]]) -> Points[Any]:
        if store and not so_far:
            _explain_a_fresh_start(store, [each.to_dict() for each in checked([study.point for study in studies])])
        so_far.extend(studies)
        Driver[Any](engine, store).run(studies, report)
        finished.extend(results := _results_of(studies))
        return results

    finished: list[Any] = []
    with opened(resources, lambda: _results_of(so_far)) as (engine, store):
        yield run
        if watch:
            watch(so_far)
    _latest[:] = finished


def _results_of(studies: Sequence[Study[Result]]) -> Points[Result]:
    return Points(study.result() for study in studies if study.is_wanted)


def last_points() -> Points[Any]:
    """The points of the latest `sweep`, `threshold` or `optimise`, as far as it came, even if it was interrupted."""
    return Points(_latest)


@dataclass
class _Pace:
    """Too rough to show, since points differ by decades, but enough to tell whether workers pay."""

    _first: tuple[float, float] | None = None

    def seconds_left(self, done: float) -> float:
        # The clock starts with the first progress, which may have waited for the compiler.
        began, before = self._first = self._first or (time.monotonic(), done)
        elapsed, self._first = time.monotonic() - began, self._first if done else None
        return max(elapsed * (1 - done) / max(done - before, 1e-3), elapsed)


@contextmanager
def opened(resources: Resources, results: Callable[[], Sequence[Any]]) -> Iterator[tuple[Engine, Store | None]]:
    """The workers and the store. Whatever cuts the work short carries the `results` so far."""
    if resources.scheduler is not None and resources.workers:
        raise InputError("--workers counts local processes, and --scheduler uses a cluster's; give only one")
    try:
        with ExitStack() as stack:
            on_a_cluster = resources.scheduler is not None  # A cluster with no workers yet may count as false.
            engine = DaskCluster(resources.scheduler) if on_a_cluster else local_engine(resources.workers)
            stack.push(lambda kind, *_: engine.close(has_finished=kind is None))
            path = resources.store
            yield engine, None if path is None else stack.enter_context(closing(Store(path, create=True)))
    except (KeyboardInterrupt, SweepError) as cause:
        error = cause if isinstance(cause, SweepError) else SweepInterrupted(*[_KEPT] * seam.in_a_notebook())
        error.results = _latest[:] = results()
        raise error from None


def each_result(engine: Engine, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
    """Each task's index and result, as they end."""
    waiting, flying = list(reversed(range(len(tasks)))), dict[Future[Any], int]()
    engine.expect(_SECONDS_A_TASK * (len(tasks) - 1))
    while waiting or flying:
        while waiting and len(flying) < 2 * engine.workers:
            flying[engine.submit(tasks[waiting[-1]])] = waiting[-1]
            waiting.pop()
        for future in engine.wait(flying, _SECONDS_BETWEEN_REPORTS):
            index = flying.pop(future)
            if (result := engine.result(future)) is None:
                waiting.append(index)
            else:
                yield index, result


def _explain_a_fresh_start(store: Store, scenarios: Sequence[dict[str, Any] | None]) -> None:
    stored = store.model_versions()
    for name, current in dict.fromkeys((keys["scheme"]["name"], model_version(keys)) for keys in scenarios if keys):
        if (versions := stored.get(name)) and current not in versions:
            is_own_edit = any(old.partition("+")[0] == current.partition("+")[0] for old in versions)
            warn(
                f"{name} starts afresh in {store.path}, because {'your own code' if is_own_edit else 'relaysim'} has"
                f" changed since its results there were made. They stay; the new ones have model_version {current},"
                " and --set model_version=current chooses them in plot and export"
            )
