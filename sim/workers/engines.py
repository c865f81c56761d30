"""Where batches run: in this process, or on local worker processes."""

import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

import loky

from sim.basics.errors import InputError, SweepError

MAX_WORKERS = 1024
_MOST_DEATHS_IN_A_ROW = 3

Task = partial[Any]


class Engine(ABC):
    is_remote = True

    @property
    @abstractmethod
    def workers(self) -> int: ...

    @abstractmethod
    def submit(self, task: Task) -> Future[Any]: ...

    def wait(self, futures: Collection[Future[Any]], seconds: float) -> Collection[Future[Any]]:
        """Those that have ended, as soon as there is one."""
        return wait(futures, seconds, FIRST_COMPLETED).done

    def cancel(self, future: Future[Any]) -> bool:
        """Whether the task will not run. Otherwise its result still arrives, and is kept for a later sweep."""
        return False

    def result(self, future: Future[Any]) -> Any:
        """None if the task was lost, and should be submitted again."""
        return future.result()

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever still runs."""


class InProcess(Engine):
    workers = 1
    is_remote = False

    def __init__(self) -> None:
        self._queue: dict[Future[Any], Task] = {}

    def submit(self, task: Task) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue[future] = task
        return future

    def wait(self, futures: Collection[Future[Any]], seconds: float) -> Collection[Future[Any]]:
        if not self._queue:
            return []
        future = next(iter(self._queue))
        future.set_result(self._queue.pop(future)())
        return [future]

    def cancel(self, future: Future[Any]) -> bool:
        del self._queue[future]
        return True

    def close(self) -> None:
        self._queue.clear()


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
        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._workers, initializer=_serve_until_orphaned, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
        )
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

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool, self._own_futures = None, set()

    def _bury_pool(self) -> None:
        self.close()
        self._deaths += 1
        if self._deaths >= _MOST_DEATHS_IN_A_ROW:
            raise SweepError("workers keep dying, perhaps for lack of memory; try fewer --workers or shorter frames")


def local_engine(workers: int | None) -> Engine:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers (--workers) must be 1 to {MAX_WORKERS}, not {workers}")
    count = workers or loky.cpu_count()
    return InProcess() if count == 1 else LocalProcesses(count)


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
