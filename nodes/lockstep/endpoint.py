"""A node as the end of flows in one trial: it takes frames from its backlogs, and delivers them."""

from typing import Any

import numpy as np
import simpy

from nodes.books.books import NEVER, errors_in
from nodes.lockstep.air import Air
from nodes.lockstep.messages import Messenger
from nodes.lockstep.payloads import Frame, Signal
from nodes.lockstep.queues import Backlog
from nodes.lockstep.trial import Trial, Wait
from nodes.lockstep.yields import check_caller
from protocols.errors import ProtocolError


class Endpoint(Messenger):
    def __init__(self, trial: Trial, name: str) -> None:
        super().__init__(trial, name)
        self.backlogs: dict[str, Backlog] = {}
        """By destination."""

    def has_frame(self, to: str | None = None) -> bool:
        return (self._earliest(to)[0] or 0) <= self.env._now

    def next_frame(self, to: str | None = None) -> simpy.Event:
        check_caller("next_frame")
        arrival, backlog = self._earliest(to)
        if arrival is None or arrival <= self.env._now:
            return self.env.at_once(None if arrival is None else self._take(backlog))
        self._hand_over(wait := Wait(self.env, None, None), to)
        return wait

    def deliver(self, frame: Frame) -> None:
        trial, world = self.env, self._world
        self._check_held(frame, Frame)
        if len(frame.numbers) > 1 or world.scheme.setting.flow_of(frame.number).destination != self.name:
            raise ProtocolError(f"{frame!r} is not for {self.name}, so it cannot be delivered here")
        if trial.delivered[index := frame.number - 1] != NEVER:
            return
        if (errors := 0 if world.loses_nothing else frame._errors) is None:
            air = Air(world, np.array([trial.index]))
            errors = int(errors_in(self.name, air.bits([frame]), air.true_bits([frame.numbers]), world.link.crc)[0])
        trial.delivered[index], trial.errors[index] = trial._now, errors
        trial.unsettled -= 1
        trial.progress()
        if trial.is_traced and (outcome := frame._outcome):
            world.trace.attempts[:] = [each for each in world.trace.attempts if each is not outcome]
            world.trace.outcomes.append(
                outcome._replace(frame=frame.number, is_final=True, time=trial._now, bit_errors=errors)
            )
            if world.trace.on_outcome:
                world.trace.on_outcome(world.trace.outcomes[-1])

    def _earliest(self, to: str | None) -> tuple[int | None, Backlog]:
        if to is None and len(self.backlogs) == 1:
            (backlog,) = self.backlogs.values()
            return backlog.next_arrival, backlog
        if not (chosen := [backlog for end, backlog in self.backlogs.items() if to in (None, end)]):
            raise ProtocolError(f"no flow goes from {self.name}{f' to {to}' * bool(to)}")
        waiting = [
            (arrival, each._next, n) for n, each in enumerate(chosen) if (arrival := each.next_arrival) is not None
        ]
        return (min(waiting)[0], chosen[min(waiting)[2]]) if waiting else (None, chosen[0])

    def _take(self, backlog: Backlog) -> Frame:
        number = backlog.take()
        return Frame(self.name, (number,), self._world.scheme.setting.flow_of(number), None, 0, True)

    def _hand_over(self, wait: Wait, to: str | None) -> None:
        """Another process of this node may have taken the frame that it waited for."""
        if not wait.is_open:
            return
        arrival, backlog = self._earliest(to)
        if arrival is None or arrival <= self.env._now:
            wait.succeed(None if arrival is None else self._take(backlog))
        else:
            self.env.timeout(arrival - self.env._now).callbacks.append(lambda _: self._hand_over(wait, to))

    def _check_held(self, thing: Any, kind: type[Frame | Signal]) -> None:
        if type(thing) is not kind:
            hint = ". Is a yield missing?" * isinstance(thing, simpy.Event)
            raise ProtocolError(f"it needs a {kind.__name__.lower()} here, not {thing!r:.60}{hint}")
        if thing._holder != self.name:
            raise ProtocolError(f"{thing!r} belongs to {thing._holder}; a node knows only what it received")
