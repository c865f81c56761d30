"""Worker processes on this machine. They start only when they pay, and stay for the next call."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import loky

from sim.basics.errors import InputError, SweepError, warn
from sim.basics.shadowing import what_hides_packages
from sim.scenario.plugins.registry import PLUGINS
from sim.workers.engines import Engine, InProcess, Task

MAX_WORKERS = 1024
_MOST_DEATHS_IN_A_ROW = 3
_WORTH_STARTING_SECONDS, _WORTH_WAKING_SECONDS = 8.0, 1.0  # Of work that is left. A start takes about two.
_IDLE_SECONDS = 600  # Then a worker ends by itself.
_GRACE_SECONDS = 0.2

_idle_pools: dict[int, Any] = {}
"""At most one, by its number of workers."""


def local_engine(workers: int | None) -> Engine:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers (--workers) must be 1 to {MAX_WORKERS}, not {workers}")
    count = workers or loky.cpu_count()
    return InProcess() if count == 1 else LocalProcesses(count) if workers else WhenTheyPay(count)


class LocalProcesses(Engine):
    """loky's workers do not import the user's script, so it needs no `__main__` guard."""

    def __init__(self, workers: int) -> None:
        self._workers, self._deaths = workers, 0
        self._pool: Any = None
        self._own_futures: set[Future[Any]] = set()

    @property
    def workers(self) -> int:
        return self._workers

    def submit(self, task: Task) -> Future[Any]:
        if not self._pool:
            # loky replaces a worker that has grown by 300 MB, as long frames make it. That loses no work.
            warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while", module="loky")
            self._pool = _idle_pools.pop(self._workers, None) or self._new_pool()
        try:
            with _interrupts_held():
                future = self._pool.submit(task)
        except BrokenExecutor:
            self._bury_pool()
            return self.submit(task)
        self._own_futures.add(future)
        return future

    def result(self, future: Future[Any]) -> Any:
        is_of_this_pool = future in self._own_futures
        self._own_futures.discard(future)
        try:
            outcome = future.result()
        except BrokenExecutor:
            if is_of_this_pool:
                self._bury_pool()
            return None
        self._deaths = 0
        return outcome

    def close(self, *, has_finished: bool = False) -> None:
        """Workers that ran a user's code do not stay: they would miss changes to the data that it has read."""
        pool, futures, self._pool, self._own_futures = self._pool, self._own_futures, None, set()
        if pool and has_finished and not PLUGINS and not wait(futures, _GRACE_SECONDS).not_done:
            end_idle_workers()
            _idle_pools[self._workers] = pool
        elif pool:
            pool.shutdown(kill_workers=True)

    def _new_pool(self) -> Any:
        if message := what_hides_packages(in_a_new_process=True):
            raise InputError(f"workers cannot start: {message}")
        end_idle_workers()
        serving: dict[str, Any] = {"initializer": _serve_until_orphaned, "initargs": (os.getpid(),)}
        return loky.ProcessPoolExecutor(
            self._workers, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"}, **serving
        )

    def _bury_pool(self) -> None:
        self.close()
        self._deaths += 1
        if self._deaths >= _MOST_DEATHS_IN_A_ROW:
            raise SweepError("workers keep dying, perhaps for lack of memory; try fewer --workers or shorter frames")


class WhenTheyPay(Engine):
    """It works in this process until enough work is in sight, and goes on with that while the workers start."""

    def __init__(self, workers: int) -> None:
        self._here, self._there = InProcess(), LocalProcesses(workers)
        self._greeting: Future[Any] | None = None
        self._own: set[Future[Any]] = set()
        self._has_moved = False

    @cached_property
    def is_remote(self) -> bool:  # type: ignore[override]
        """Whether it may move. A task that is made now can run after that."""
        try:
            return all(plugin.shipped for plugin in PLUGINS.values())
        except InputError as error:
            warn(f"{str(error).rpartition(';')[0]}, so the work stays in this process")
            return False

    @property
    def workers(self) -> int:
        return self._there.workers if self._has_moved else 1

    def expect(self, seconds: float) -> None:
        are_there = self._there.workers in _idle_pools
        would_pay = seconds > (_WORTH_WAKING_SECONDS if are_there else _WORTH_STARTING_SECONDS)
        if would_pay and not self._greeting and self.is_remote:
            self._greeting = self._there.submit(partial(_get_ready))
        if self._greeting and (self._greeting.done() or are_there or seconds == float("inf")):
            self._has_moved = True

    def submit(self, task: Task) -> Future[Any]:
        if self._has_moved:
            return self._there.submit(task)
        self._own.add(future := self._here.submit(task))
        return future

    def wait(self, futures: Collection[Future[Any]], seconds: float) -> Collection[Future[Any]]:
        self.expect(0)
        return self._here.wait(futures, seconds) or self._there.wait(futures, seconds)

    def cancel(self, future: Future[Any]) -> bool:
        is_own = future in self._own
        self._own.discard(future)
        return is_own and self._here.cancel(future)

    def result(self, future: Future[Any]) -> Any:
        engine = self._here if future in self._own else self._there
        self._own.discard(future)
        return engine.result(future)

    def close(self, *, has_finished: bool = False) -> None:
        self._here.close()
        self._there.close(has_finished=has_finished)


def end_idle_workers() -> None:
    while _idle_pools:
        _idle_pools.popitem()[1].shutdown(kill_workers=True)


def _get_ready() -> None:
    import_module("sim.runs.batches")


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot reach it while it is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve_until_orphaned(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive one that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
