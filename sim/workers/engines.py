"""Where batches run."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any

Task = partial[Any]


class Engine(ABC):
    is_remote = True

    @property
    @abstractmethod
    def workers(self) -> int: ...

    @abstractmethod
    def submit(self, task: Task) -> Future[Any]: ...

    def expect(self, seconds: float) -> None:
        """A guess of the work that is left."""
        return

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
    def close(self, *, has_finished: bool = False) -> None:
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

    def close(self, *, has_finished: bool = False) -> None:
        self._queue.clear()
