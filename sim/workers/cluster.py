"""Batches on a Dask cluster. Dask itself runs a dead worker's tasks again."""

import queue
import re
import time
from collections.abc import Collection
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from sim.basics.errors import InputError, SweepError
from sim.workers.allocator import call_recycling
from sim.workers.engines import Engine, Task

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2.0


Scheduler = Any
"""An address, a Dask cluster or a Dask client; None for none."""


class DaskCluster(Engine):
    def __init__(self, scheduler: Scheduler) -> None:
        address = scheduler if isinstance(scheduler, str) else getattr(scheduler, "scheduler_address", None)
        if isinstance(scheduler, str) and not re.fullmatch(r"(\w+://)?\S+:\d{1,5}", scheduler):
            raise InputError(f"--scheduler {address}: write tcp://HOST:PORT, as `dask scheduler` prints it")
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: run pip install ".[cluster]" in relaysim\'s folder') from None
        self._is_borrowed = isinstance(scheduler, distributed.Client)
        if not (address or self._is_borrowed):
            raise InputError(f"scheduler takes an address, a Dask cluster or a Dask client, not {scheduler!r}")
        try:
            # A cluster, unlike its address, brings its TLS certificates.
            connect = partial(distributed.Client, timeout=_CONNECT_SECONDS, set_as_default=False)
            self._client = scheduler if self._is_borrowed else connect(scheduler)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--scheduler {address}: no scheduler answers there ({error})") from None
        self._flying: set[Any] = set()
        self._killed_worker = distributed.KilledWorker
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted_at = 0, -_RECOUNT_SECONDS

    @property
    def workers(self) -> int:
        """At least 1, so that a task waits for workers that are still queued."""
        if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            self._check_connection()
            with suppress(OSError):
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Task) -> Any:
        self._check_connection()
        future = self._client.submit(call_recycling, task.func, *task.args, pure=False)
        self._flying.add(future)
        future.add_done_callback(self._ended.put)
        return future

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        ended: list[Any] = []
        with suppress(queue.Empty):
            while True:
                ended.append(self._ended.get(timeout=0 if ended else seconds))
        return [future for future in ended if future in futures]

    def result(self, future: Any) -> Any:
        self._flying.discard(future)
        try:
            return future.result(timeout=_CONNECT_SECONDS)
        except (CancelledError, OSError):  # Its worker died with the result, or the scheduler is gone.
            return None
        except self._killed_worker:
            raise SweepError("one batch has killed several workers, perhaps for lack of memory") from None
        except ImportError as error:
            raise SweepError(f"a worker cannot import relaysim ({error}); install it on every worker") from None

    def close(self, *, has_finished: bool = False) -> None:
        with suppress(OSError):
            if not self._is_borrowed:
                self._client.close(timeout=1)
            elif self._client.status == "running":
                self._client.cancel(list(self._flying))

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise SweepError("the connection to the scheduler was lost")
