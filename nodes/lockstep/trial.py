"""One trial's SimPy environment: its clock, what is on its air, and what became of its frames."""

import traceback
from collections import deque
from collections.abc import Hashable
from heapq import heappop, heappush
from numbers import Real
from pathlib import Path
from types import FrameType
from typing import Any

import simpy
from simpy.events import NORMAL, PENDING

from nodes.books.books import NEVER
from nodes.lockstep.payloads import Transmission
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_caller
from protocols.contracts.transceiver import Gathered
from protocols.errors import ProtocolError

LAST: Any = NORMAL + 1
"""The priority of a time limit, which lets all that happens at its moment go first."""
_MOST_STEPS_AT_ONCE, _MOST_STEPS, _MOST_TRANSMISSIONS = 5_000, 100_000, 2_000
_QUIET_STEPS, _WATCHED_STEPS = 5_000, 200
_ENGINE = str(Path(__file__).parent), str(Path(simpy.__file__).parent)


class Request(simpy.Event):
    """To the physical layer."""

    env: "Trial"
    signals: Any
    without: Any
    numbers: Any
    gathered: Gathered
    start: int

    def answer(self, value: Any, delay: int) -> None:
        trial = self.env
        self._ok, self._value = True, value
        heappush(trial._queue, (trial._now + delay, NORMAL, next(trial._eid), self))
        trial.open_requests -= 1
        trial.advance()


class _Waiters(list[Any]):
    """An event's callbacks. SimPy takes a condition's own out of them once another of its events has won."""

    is_given_up = False

    def remove(self, callback: Any) -> None:
        super().remove(callback)
        self.is_given_up = not self


class Wait(simpy.Event):
    """For a signal, a message or a frame. One that lost a race, as in `listen() | timeout`, takes nothing."""

    def __init__(self, env: "Trial", sender: str | None, within: int | None) -> None:
        self.env, self.sender, self.callbacks = env, sender, _Waiters()
        if within is not None:
            limit = simpy.Event(env)
            limit._ok, limit._value, limit.callbacks = True, None, [self._expire]
            env.schedule(limit, LAST, within)

    @property
    def is_open(self) -> bool:
        return self._value is PENDING and not (self.callbacks.is_given_up and not self.callbacks)  # type: ignore[attr-defined]

    def _expire(self, _: simpy.Event) -> None:
        if self._value is PENDING:
            self.succeed(None)


class Trial(simpy.Environment):
    _now: int

    def __init__(self, world: World, index: int, frames: int) -> None:
        super().__init__()
        self.world, self.index, self.is_traced = world, index, index == world.traced
        self.stations: dict[str, Any] = {}
        self.processes: list[tuple[str, str, Any]] = []
        """Each one's node, role and generator."""
        self.owners: dict[simpy.Process, str] = {}
        self._spinning: dict[simpy.Process, None] = {}
        """Those that ran shortly before a loop in which no time passes was stopped."""
        self.air: deque[Transmission] = deque()
        self.longest = self.open_requests = self.busy_until = self.waiting = 0
        self.delivered, self.errors = [NEVER] * frames, [NEVER] * frames
        self.first_on_air, self.last_on_air, self.energy = [NEVER] * frames, [NEVER] * frames, [0.0] * frames
        self.dropped: list[int] = []
        self.unsettled, self.live_sources = frames, 0
        self.steps_at_once = self.steps = self.transmissions = self.steps_at_transmission = 0
        """Events since time moved on; and the rest since a frame was last taken or delivered."""

    def ask(self, key: Hashable) -> Request:
        self.open_requests += 1
        self.world.requests.setdefault(key, []).append(request := Request(self))
        return request

    def at_once(self, value: Any = None) -> simpy.Event:
        """An event that has happened, so that the process goes straight on."""
        self.steps_at_once += 1
        if self.steps_at_once > _MOST_STEPS_AT_ONCE:
            self.steps_at_once = 0  # So that this error is the one that ends the timeline.
            raise ProtocolError("it is in a loop in which no time passes")
        event = simpy.Event(self)
        event._ok, event._value, event.callbacks = True, value, None  # type: ignore[assignment]
        return event

    def book(self, sent: Transmission, energy: float) -> None:
        numbers = sent.parts[0] if len(sent.parts) == 1 else [number for part in sent.parts for number in part]
        for number in numbers:
            index = number - 1
            self.energy[index] += energy / len(numbers)
            if self.first_on_air[index] == NEVER:
                self.first_on_air[index] = sent.start
            if sent.end > self.last_on_air[index]:
                self.last_on_air[index] = sent.end

    def timeout(self, delay: float = 0, value: object = None) -> simpy.Timeout:
        check_caller("env.timeout")
        return simpy.Timeout(self, delay, value)

    def fail_soon(self, message: str) -> None:
        def fail(_: simpy.Event) -> None:
            raise ProtocolError(message)

        simpy.Timeout(self, 0).callbacks.append(fail)

    def progress(self) -> None:
        self.steps_at_once = self.steps = self.transmissions = self.steps_at_transmission = 0

    def advance(self) -> None:
        """SimPy's `run`, but time stands still while a request is open."""
        queue = self._queue
        while queue:
            time, priority, _, event = queue[0]
            if time > self._now or priority > NORMAL:
                if self.open_requests or (not self.live_sources and self._is_over()):
                    return
                self.steps += 1
                self.steps_at_once *= time == self._now
                self._now = time  # type: ignore[assignment]
            self.steps_at_once += 1
            if self.steps_at_once > _MOST_STEPS_AT_ONCE - _WATCHED_STEPS or self.steps > _MOST_STEPS:
                self._watch_a_runaway(event)
            try:
                if not event._ok:
                    self.step()
                    continue
                heappop(queue)
                callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
                for callback in callbacks:
                    callback(event)
            except ProtocolError as error:
                raise type(error)(str(error)) from error.__cause__ and error.__cause__.__cause__
            except Exception as error:  # From a process that the protocol started itself, or from SimPy.
                raise self._explained(error) from error

    def whereabouts(self, role: str | None = None) -> str:
        places = [
            f"{node} waits at {place_of(generator)}"
            for node, own_role, generator in self.processes
            if generator.gi_frame and role in (None, own_role)
        ]
        return "; ".join(places[:8]) + "; …" * (len(places) > 8)

    def check_transmissions(self) -> None:
        self.transmissions, self.steps_at_transmission = self.transmissions + 1, self.steps
        if self.transmissions > _MOST_TRANSMISSIONS:
            raise ProtocolError(
                f"the timeline never ends: {_MOST_TRANSMISSIONS:,} transmissions have neither taken nor delivered a"
                " frame. Limit the tries"
            )

    def _explained(self, error: Exception) -> ProtocolError:
        if (process := self.active_process) is None or "Invalid yield" not in str(error):
            return explained(error.__cause__ or error, "a process", self._now)
        node, place = process._generator.gi_frame.f_locals.get("node", "a process"), place_of(process._generator)  # type: ignore[attr-defined]
        value = str(error).rpartition("Invalid yield value ")[2]
        hint = ". Run a generator with `yield from`" if "generator object" in value else ""
        return ProtocolError(
            f"{getattr(node, 'name', node)} at time {self._now}, {place}: it yields {value}, which is no event{hint}"
        )

    def _is_over(self) -> bool:
        """Once the sources have ended. A clock of the protocol's own may tick for ever."""
        is_quiet = self.steps - self.steps_at_transmission > _QUIET_STEPS
        return self._now >= self.busy_until and (is_quiet or not self.unsettled)

    def _watch_a_runaway(self, event: simpy.Event) -> None:
        if self.steps > _MOST_STEPS:
            raise ProtocolError(
                f"the timeline never ends: at time {self._now}, {_MOST_STEPS:,} waits have neither taken nor delivered"
                f" a frame. {self.whereabouts()}"
            )
        waiting = (getattr(callback, "__self__", None) for callback in event.callbacks)
        self._spinning |= dict.fromkeys(each for each in waiting if isinstance(each, simpy.Process))
        if self.steps_at_once > _MOST_STEPS_AT_ONCE:
            places = [
                f"{self.owners.get(process, 'a process')} waits at {place_of(process._generator)}"
                for process in self._spinning
                if process.is_alive
            ]
            where = "; ".join(places[:8]) or self.whereabouts()
            raise ProtocolError(f"at time {self._now} there is a loop in which no time passes: {where}")


def place_of(generator: Any) -> str:
    while getattr(generator.gi_yieldfrom, "gi_frame", None):
        generator = generator.gi_yieldfrom
    return _place(generator.gi_frame, generator.gi_frame.f_lineno)


def explained(error: BaseException, node: str, time: int) -> ProtocolError:
    """With the node, the time and the last line of the protocol's own that it went through."""
    lines = [
        each for each in traceback.walk_tb(error.__traceback__) if not each[0].f_code.co_filename.startswith(_ENGINE)
    ]
    where = f", {_place(*lines[-1])}" if lines else ""
    cause = str(error) if isinstance(error, ProtocolError) else f"{type(error).__name__}: {error}"
    hint = ". Is a yield missing?" * any(f"'{kind}' object" in cause for kind in ("Request", "Wait", "Event"))
    return ProtocolError(f"{node} at time {time}{where}: {cause}{hint}")


def _place(frame: FrameType, line: int) -> str:
    return f"{Path(frame.f_code.co_filename).name}, line {line}"


def whole_periods(periods: Any) -> int:
    if not (isinstance(periods, Real) and 0 <= float(periods) < 2**62 and periods == int(float(periods))):
        raise ProtocolError(f"time counts whole symbol periods from 0, and {periods!r} is none; round it")
    return int(float(periods))
