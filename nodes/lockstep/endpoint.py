"""A node as the end of flows in one trial: it takes frames from its backlogs, and delivers them."""

from typing import NamedTuple, Self

import numpy as np
import simpy

from nodes.books.books import errors_in
from nodes.lockstep.clock import Wait
from nodes.lockstep.messages import Messenger
from nodes.lockstep.payloads import Frame, Signal
from nodes.lockstep.queues import Backlog
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import check_caller
from protocols.errors import ProtocolError


class _Next(NamedTuple):
    arrival: int | None
    """None after the last frame."""
    backlog: Backlog


class Endpoint(Messenger):
    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        super().__init__(trial, name, peers)
        self.backlogs: dict[str, Backlog] = {}
        """By destination."""
        self._latest_frame = 0
        """That it has taken or heard."""

    def has_frame(self, to: str | None = None) -> bool:
        return (self._earliest(to).arrival or 0) <= self.env.now

    def next_frame(self, to: str | None = None) -> simpy.Event:
        check_caller("next_frame")
        arrival, backlog = self._earliest(to)
        if arrival is None or arrival <= self.env.now:
            return self.env.at_once(None if arrival is None else self._take(backlog))
        wait = Wait(self.env, None, None)
        self._hand_over(wait, to)
        return wait

    def deliver(self, frame: Frame) -> None:
        trial, world = self.env, self._world
        self._check_held(frame, Frame)
        if len(frame.numbers) > 1 or world.scheme.setting.flow_of(frame.number).destination != self.name:
            raise ProtocolError(f"{frame!r} is not for {self.name}, so it cannot be delivered here")
        if frame.number in trial.delivered:
            return
        errors, time = self._errors_in(frame), int(trial.now)
        trial.delivered.add(frame.number)
        trial.journal.delivered.append((frame.number, trial.index, time, errors))
        trial.unsettled -= 1
        trial.progress()
        if trial.is_traced and (outcome := frame._outcome):
            world.trace.attempts[:] = [each for each in world.trace.attempts if each is not outcome]
            world.trace.conclude(outcome._replace(frame=frame.number, is_final=True, time=time, bit_errors=errors))

    def _errors_in(self, frame: Frame) -> int:
        if self._world.loses_nothing:
            return 0
        if frame._errors is not None:
            return frame._errors
        renderer = Renderer(self._world, np.array([self.env.index]))
        bits, truth = renderer.bits([frame]), renderer.true_bits([frame.numbers])
        return int(errors_in(self.name, bits, truth, self._world.link.crc)[0])

    def _earliest(self, to: str | None) -> _Next:
        if to is None and len(self.backlogs) == 1:
            (backlog,) = self.backlogs.values()
            return _Next(backlog.next_arrival, backlog)
        chosen = [_Next(backlog.next_arrival, backlog) for end, backlog in self.backlogs.items() if to in (None, end)]
        if not chosen:
            where = f" to {to}" if to else ""
            raise ProtocolError(f"no flow goes from {self.name}{where}")
        waiting = [each for each in chosen if each.arrival is not None]
        return min(waiting, key=lambda each: (each.arrival, each.backlog.passed), default=chosen[0])

    def _take(self, backlog: Backlog) -> Frame:
        number = self._latest_frame = self.env.latest_frame = backlog.take()
        return Frame(self.name, (number,), self._world.scheme.setting.flow_of(number), None, 0, True)

    def _hand_over(self, wait: Wait, to: str | None) -> None:
        """Another process of this node may have taken the frame that it waited for."""
        if not wait.is_open:
            return
        arrival, backlog = self._earliest(to)
        if arrival is None or arrival <= self.env.now:
            wait.succeed(None if arrival is None else self._take(backlog))
        else:
            simpy.Timeout(self.env, arrival - self.env.now).callbacks.append(lambda _: self._hand_over(wait, to))

    def _check_held(self, thing: object, kind: type[Frame | Signal]) -> None:
        if not isinstance(thing, kind):
            hint = ". Is a yield missing?" if isinstance(thing, simpy.Event) else ""
            raise ProtocolError(f"it needs a {kind.__name__.lower()} here, not {thing!r:.60}{hint}")
        if thing._holder != self.name:
            raise ProtocolError(f"{thing!r} belongs to {thing._holder}; a node knows only what it received")
