"""All that we need of SimPy beyond its public interface. No other file touches its private names.

A trial's clock must stand still while it waits for the physical layer, and SimPy's `run` cannot do that.
"""

from collections.abc import Callable, Generator
from heapq import heappop
from typing import Any

import simpy
from simpy.events import NORMAL, PENDING, EventPriority

_LAST = EventPriority(NORMAL + 1)
"""That of a time limit, which lets all that happens at its moment go first."""

Story = Generator[simpy.Event, Any, Any]


class Clock(simpy.Environment):
    def __init__(self) -> None:
        super().__init__()
        self.moves = self.steps_at_once = 0
        """How often time has moved on; and the events since it last did."""
        self.most_moves = self.most_steps_at_once = float("inf")

    def may_move_on(self) -> bool:
        return True

    def on_excess(self, event: simpy.Event) -> None:
        """Called before each event, once one of the two counts has passed its limit."""

    def advance(self) -> None:
        """Process events until there are none, or time may not move on."""
        queue = self._queue
        while queue:
            time, priority, _, event = queue[0]
            if time > self._now or priority > NORMAL:
                if not self.may_move_on():
                    return
                self.moves += 1
                if time > self._now:
                    self.steps_at_once = 0
                    self._now = int(time) if time == int(time) else time
            self.steps_at_once += 1
            if self.steps_at_once > self.most_steps_at_once or self.moves > self.most_moves:
                self.on_excess(event)
            if not event._ok:
                self.step()
                continue
            heappop(queue)
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            for callback in callbacks:
                callback(event)

    def happened(self, value: object = None) -> simpy.Event:
        """An event that is over, so that a process which yields it goes straight on."""
        event = simpy.Event(self)
        event._ok, event._value, event.callbacks = True, value, None  # type: ignore[assignment]
        return event

    def succeed_after(self, event: simpy.Event, value: object, delay: int, priority: EventPriority = NORMAL) -> None:
        event._ok, event._value = True, value
        self.schedule(event, priority, delay)


class _Waiters(list[Callable[[Any], None]]):
    """An event's callbacks. SimPy takes a condition's own out of them once another of its events has won."""

    is_given_up = False

    def remove(self, callback: Callable[[Any], None]) -> None:
        super().remove(callback)
        self.is_given_up = not self


class Wait(simpy.Event):
    """For a signal, a message or a frame. One that lost a race, as in `listen() | timeout`, takes nothing."""

    def __init__(self, clock: Clock, sender: str | None, within: int | None) -> None:
        self.env, self.sender = clock, sender
        self.callbacks = self._waiters = _Waiters()
        if within is not None:
            limit = simpy.Event(clock)
            limit.callbacks.append(self._expire)
            clock.succeed_after(limit, None, within, _LAST)

    @property
    def is_open(self) -> bool:
        return self._value is PENDING and not (self._waiters.is_given_up and not self._waiters)

    def _expire(self, _: simpy.Event) -> None:
        if self._value is PENDING:
            self.succeed(None)


def story_of(process: simpy.Process) -> Story:
    return process._generator
