"""A node as the end of flows in one trial: it takes frames from its backlogs, and delivers them."""

from typing import Self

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


class Endpoint(Messenger):
    __slots__ = ("_latest_frame", "backlogs", "ends_with_its_frames", "only_backlog")

    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        super().__init__(trial, name, peers)
        self.backlogs: dict[str, Backlog] = {}
        """By destination. Those of a multicast flow share one."""
        self.only_backlog: Backlog | None = None
        self.ends_with_its_frames = False
        """A source with no story of its own is done once it has taken them all."""
        self._latest_frame = 0
        """That it has taken or heard."""

    def has_frame(self, to: str | None = None) -> bool:
        return (self._earliest(to).next_arrival or 0) <= self.env.now

    def next_frame(self, to: str | None = None) -> simpy.Event:
        check_caller("next_frame")
        backlog = (to is None and self.only_backlog) or self._earliest(to)
        if (backlog.next_arrival or 0) <= self.env.now:
            return self.env.at_once(self._take(backlog))
        wait = self.env.new_wait()
        self._hand_over(wait, to)
        return wait

    def deliver(self, frame: Frame) -> None:
        trial, world = self.env, self._world
        if type(frame) is not Frame or frame._holder != self.name:
            self._check_held(frame, Frame)
        address = world.address_of(frame.number, self.name) if frame._mixed else frame._address  # An XOR has none.
        offset = address.offset
        if offset is None or len(frame.numbers) > 1:
            raise ProtocolError(f"{frame!r} is not for {self.name}, so it cannot be delivered here")
        number = frame.number + offset
        if trial.delivered[number]:
            return
        errors, time = frame._errors, int(trial.now)
        if errors is None:
            errors = self._errors_in(frame)
        trial.delivered[number] = True
        trial.journal.delivered += number, trial.index, time, errors
        trial.unsettled -= 1
        trial.last_delivery = time
        trial.progress()
        if trial.is_traced and (outcome := frame._outcome):
            world.trace.withdraw(outcome)
            world.trace.conclude(outcome._replace(frame=number, is_final=True, time=time, bit_errors=errors))

    def _errors_in(self, frame: Frame) -> int:
        if self._world.loses_nothing:
            return 0
        renderer = Renderer(self._world, np.array([self.env.index]))
        bits, truth = renderer.bits([frame]), renderer.true_bits([frame.numbers])
        return int(errors_in(self.name, bits, truth, self._world.link.crc)[0])

    def _earliest(self, to: str | None) -> Backlog:
        chosen = [backlog for end, backlog in self.backlogs.items() if to in (None, end)]
        if not chosen:
            where = f" to {to}" if to else "; only a node with node.is_source has frames"
            raise ProtocolError(f"no flow goes from {self.name}{where}")
        waiting = [backlog for backlog in chosen if backlog.next_arrival is not None]
        return min(waiting, key=lambda backlog: (backlog.next_arrival, backlog.passed), default=chosen[0])

    def _take(self, backlog: Backlog) -> Frame | None:
        """None after the last."""
        frame = None
        if number := backlog.take():
            self._latest_frame = self.env.latest_frame = number
            frame = Frame(self.name, (number,), backlog.address, None, 0, True)
        if self.ends_with_its_frames and self._earliest(None).next_arrival is None:
            self.env.end_source(self.name)
        return frame

    def _hand_over(self, wait: Wait, to: str | None) -> None:
        """Another process of this node may have taken the frame that it waited for."""
        if not wait.is_open:
            return
        backlog = self._earliest(to)
        if (delay := (backlog.next_arrival or 0) - self.env.now) > 0:
            self.env.after(delay, lambda _: self._hand_over(wait, to))
        else:
            wait.succeed(self._take(backlog))

    def _check_held(self, thing: object, kind: type[Frame | Signal]) -> None:
        if not isinstance(thing, kind):
            hint = ". Is a yield missing?" if isinstance(thing, simpy.Event) else ""
            raise ProtocolError(f"it needs a {kind.__name__.lower()} here, not {thing!r:.60}{hint}")
        if thing._holder != self.name:
            raise ProtocolError(f"{thing!r} belongs to {thing._holder}; a node knows only what it received")
