"""All that we need of SimPy beyond its public interface. No other file touches its private names.

A trial's clock must stand still while it waits for the physical layer, and SimPy's `run` cannot do that.
"""

from collections.abc import Callable, Generator, Iterable
from heapq import heapify, heappop, heappush
from operator import attrgetter
from sys import maxsize
from typing import Any, cast

import simpy
from simpy.events import NORMAL, PENDING, EventPriority

from protocols.errors import ProtocolError

WATCHED_STEPS = 200
"""Those between the first call of `on_excess` and the end of a loop in which no time passes."""
LATE = EventPriority(NORMAL + 1)
"""That of an answer of the physical layer, which comes once all the nodes have acted at its moment."""
LATER = EventPriority(NORMAL + 2)
"""That of a wait of no time, which lets those answers come first."""
_LAST = EventPriority(NORMAL + 3)
"""That of a time limit, which lets all that happens at its moment go first."""

Story = Generator[simpy.Event, Any, Any]
Callback = Callable[[Any], object]


_GIVEN_UP: list[Callback] = [lambda _: None]


class _Waiters(list[Callback]):
    """An event's callbacks. SimPy takes a condition's own out of them once another of its events has won."""

    __slots__ = ("on_given_up",)
    on_given_up: Callable[[], None]

    def remove(self, callback: Callback) -> None:
        super().remove(callback)
        if self in ([], _GIVEN_UP):
            self[:] = _GIVEN_UP
            if hasattr(self, "on_given_up"):
                self.on_given_up()


class Wait(simpy.Event):
    """For a time, a signal, a message or a frame. One that lost a race, as in `listen() | timeout`, takes nothing.

    A story makes several for each frame. With one class for all, and no constructor, they cost far less than SimPy's.
    """

    __slots__ = ("_ok", "_value", "callbacks", "env", "process", "sender")
    __init__ = object.__init__
    sender: str | None
    process: simpy.Process | None

    @property
    def is_open(self) -> bool:
        return self._value is PENDING and self.callbacks != _GIVEN_UP

    def when_given_up(self, call: Callable[[], None]) -> None:
        cast(_Waiters, self.callbacks).on_given_up = call

    def _expire(self, _: simpy.Event) -> None:
        if self._value is PENDING:
            self.succeed(None)


class Clock(simpy.Environment):
    __slots__ = (
        *("_active_proc", "_eid", "_now", "_queue", "now"),
        *("failed", "most_moves", "most_steps_at_once", "moves", "steps_at_once"),
    )
    now: int
    active_process = property(attrgetter("_active_proc"))

    def __init__(self, most_moves: int = maxsize, most_steps_at_once: int = maxsize) -> None:
        super().__init__()
        self.now = self.moves = self.steps_at_once = 0
        """The time; how often it has moved on; and the events since it last did."""
        self.most_moves, self.most_steps_at_once = most_moves, most_steps_at_once
        self.failed: simpy.Event | None = None
        """The event whose failure nobody has handled."""

    def may_move_on(self) -> bool:
        return True

    def on_excess(self, event: simpy.Event) -> None:
        """Called before an event, once one of the two counts has passed its limit."""

    def advance(self) -> None:
        """Process events until there are none, a gate is closed, or time may not move on."""
        queue = self._queue
        while queue:
            time, priority, _, event = queue[0]
            if time > self.now or priority == _LAST:
                if not self.may_move_on():
                    return
                self.moves += 1
                if time > self.now:
                    self.steps_at_once = 0
                    self._now = self.now = time if type(time) is int else _plain(time)
                if self.moves > self.most_moves:
                    self.on_excess(event)
            elif priority == LATE and event._value is PENDING:
                return
            self.steps_at_once += 1
            if self.steps_at_once > self.most_steps_at_once:
                self.on_excess(event)
            heappop(queue)
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            for callback in callbacks:
                callback(event)
            if not (event._ok or event.defused):
                self.failed = event
                raise event._value

    def at_once(self, value: object = None) -> simpy.Event:
        """An event that is over, so that a process which yields it goes straight on."""
        self.steps_at_once += 1
        if self.steps_at_once > self.most_steps_at_once + WATCHED_STEPS:
            self.steps_at_once = 0  # So that this error is the one that ends the timeline.
            raise ProtocolError("it is in a loop in which no time passes")
        event = Wait()
        event.env, event._ok, event._value = self, True, value
        event.callbacks = None
        return event

    def after(
        self, delay: int, callback: Callback | None = None, priority: EventPriority = NORMAL, value: object = None
    ) -> simpy.Event:
        """As a timeout."""
        event = Wait()
        event.env, event._ok, event._value = self, True, value
        event.callbacks = [callback] if callback else []
        heappush(self._queue, (self.now + delay, priority, next(self._eid), event))
        return event

    def closed_gate(self, callback: Callback) -> simpy.Event:
        """A late event at which the clock stands still, until it is opened."""
        return self.after(0, callback, LATE, PENDING)

    def open(self, gate: simpy.Event, value: object) -> None:
        gate._value = value

    def succeed_after(self, event: simpy.Event, value: object, delay: int = 0) -> None:
        event._ok, event._value = True, value
        heappush(self._queue, (self.now + delay, NORMAL, next(self._eid), event))

    def bring_forward(self, event: simpy.Event, priority: EventPriority = NORMAL) -> None:
        """To now, from the later time for which it is due."""
        self._queue[:] = [entry for entry in self._queue if entry[3] is not event]
        heapify(self._queue)
        self.schedule(event, priority)

    def close(self, processes: Iterable[simpy.Process]) -> None:
        """With no cycles left, its objects go at once, and the collector need not walk them."""
        for process in processes:
            process._generator.close()
            del process._target
        self._queue.clear()

    def new_wait(self, waits: list[Wait] | None = None, sender: str | None = None, within: int | None = None) -> Wait:
        """It joins the open ones among `waits`."""
        wait = Wait()
        wait.env, wait.sender, wait.process = self, sender, self._active_proc
        wait._value, wait.callbacks = PENDING, _Waiters()
        if within is not None:
            self.after(within, wait._expire, _LAST)
        if waits:
            waits[:] = filter(attrgetter("is_open"), waits)
        if waits is not None:
            waits.append(wait)
        return wait


def _plain(time: float) -> Any:
    return int(time) if time == int(time) else time


def taken_from(waits: list[Wait], sender: str) -> Wait | None:
    """The oldest that is open for this sender."""
    for wait in waits:
        if (wait.sender is None or wait.sender == sender) and wait._value is PENDING and wait.callbacks != _GIVEN_UP:
            waits.remove(wait)
            return wait
    return None


def story_of(process: simpy.Process) -> Story:
    return process._generator
