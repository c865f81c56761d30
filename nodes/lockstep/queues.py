"""Where frames wait in one trial: at a source, and in a node's own queue."""

from collections import deque
from collections.abc import Callable
from typing import Any

from nodes.lockstep.payloads import Address, Frame
from nodes.lockstep.trial import Trial
from phy.arrays import Integers


class Backlog:
    """One flow's frames at its source."""

    def __init__(self, trial: Trial, numbers: range, arrivals: Integers | None, address: Address) -> None:
        self.address = address
        self._trial, self._numbers, self._arrivals = trial, numbers, arrivals
        self._left_at: deque[int] = deque(maxlen=trial.world.queue or 1)
        self.passed = 0
        """The frames that were taken or dropped."""
        self.next_arrival = self._drop_until_one_finds_room()
        """None after the last frame."""

    def take(self) -> int:
        """0 after the last."""
        if self.next_arrival is None:
            return 0
        trial, number = self._trial, self._numbers[self.passed]
        self.passed += 1
        if self._arrivals is not None:
            trial.journal.taken += number, trial.index, int(trial.now)
            self._left_at.append(int(trial.now))
            self.next_arrival = self._drop_until_one_finds_room()
        else:
            if trial.world.is_mesh:
                trial.journal.begun += number, trial.index, int(trial.now)
            if self.passed == len(self._numbers):
                self.next_arrival = None
        trial.progress()
        return number

    def _drop_until_one_finds_room(self) -> int | None:
        trial, left_at, arrivals = self._trial, self._left_at, self._arrivals
        while self.passed < len(self._numbers):
            if arrivals is None:
                return 0
            arrival = arrivals.item(self.passed)
            if len(left_at) != trial.world.queue or left_at[0] <= arrival:
                return arrival
            for number in trial.world.scheme.setting.numbers_of(self._numbers[self.passed]):
                trial.journal.dropped += number, trial.index
                trial.unsettled -= 1
            self.passed += 1
        return None


def _metered(method: Callable[..., Any]) -> Callable[..., Any]:
    def change(queue: "Queue", *arguments: Any) -> object:
        queue.settle(int(queue.trial.now))
        return method(queue, *arguments)

    return change


class Queue(deque[Any]):
    """It adds up how long its frames have waited."""

    def __init__(self, trial: Trial) -> None:
        super().__init__()
        self.trial, self._since, self.waited = trial, 0, 0
        trial.queues.append(self)

    def settle(self, time: int) -> None:
        waiting = len(self)
        if warm_up := self.trial.world.books.warm_up:
            waiting -= sum(isinstance(held, Frame) and held.number <= warm_up for held in self)
        self.waited += waiting * max(time - self._since, 0)
        self._since = time


for _name in (
    "append",
    "appendleft",
    "extend",
    "extendleft",
    "insert",
    "pop",
    "popleft",
    "remove",
    "clear",
    "__delitem__",
):
    setattr(Queue, _name, _metered(getattr(deque, _name)))
