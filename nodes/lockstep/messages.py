"""A node's control messages in one trial."""

import random
from functools import cached_property, partial
from typing import Any, Self

import simpy

from nodes.lockstep.clock import Wait, taken_from
from nodes.lockstep.payloads import Frame, Signal
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import check_caller
from protocols.errors import ProtocolError
from protocols.keys.times import Time


class Messenger:
    """Slots make a node's attributes faster to read. A story can still set any of its own."""

    __slots__ = (
        "__dict__",
        "_asleep_from",
        "_asleep_until",
        "_mail",
        "_peers",
        "_sleeper",
        "_waits",
        "_world",
        "env",
        "name",
    )

    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        """`peers` has all the nodes of the trial."""
        self.env, self.name, self._world, self._peers = trial, name, trial.world, peers
        self._waits: list[Wait] = []
        self._mail: list[tuple[str, object]] = []
        self._asleep_from = self._asleep_until = 0
        """Its latest sleep."""
        self._sleeper: simpy.Process | None = None

    def tell(self, listener: str, value: Any = True) -> simpy.Event:
        trial, script, control = self.env, self._world.script, self._world.timing.control
        peer = self._peers.get(listener) or self._peers[self._known(listener)]
        if type(value) is Frame or type(value) is Signal:
            raise ProtocolError("a control message cannot carry a frame or a signal; send it, or tell its number")
        if script.messages and script.loses_message(self.name, listener):
            value = None
        if control.loss and self._chance.random() < control.loss:
            value = None
        if trial.now < self._asleep_until:
            self._check_awake("tells")
        if not (control.length or control.delay):
            peer._receive(self.name, value)
            return trial.at_once()
        trial.after(control.latency, partial(peer._receive, self.name, value))
        return trial.after(control.length)

    def message(self, sender: str | None = None, *, within: Time | None = None) -> simpy.Event:
        check_caller("message")
        if sender is not None and sender not in self._peers:
            self._known(sender)
        for place, (origin, value) in enumerate(self._mail) if self._mail else ():
            if sender is None or sender == origin:
                del self._mail[place]
                return self.env.at_once(value)
        return self.env.new_wait(self._waits, sender, None if within is None else self._world.whole_periods(within))

    @cached_property
    def _chance(self) -> random.Random:
        streams = self._world.medium.streams
        return random.Random(f"{streams.seed}/{streams.batch}/{self.name}/{self.env.index}")

    def _receive(self, sender: str, value: object, _: object = None) -> None:
        if self._asleep_from < self.env.now < self._asleep_until:
            return
        if wait := taken_from(self._waits, sender):
            self.env.succeed_after(wait, value)
        else:
            self._mail.append((sender, value))

    def _check_awake(self, verb: str) -> None:
        """In the period in which a sleep starts, another of its processes may not have acted yet."""
        is_its_own = self._sleeper is self.env.active_process
        if self.env.now < self._asleep_until and (self._asleep_from < self.env.now or is_its_own):
            hint = ". Is a yield missing?" if is_its_own else ""
            raise ProtocolError(f"it {verb} while it sleeps, until time {self._asleep_until}{hint}")

    def _known(self, node: str) -> str:
        if node in self._peers:
            return node
        if node in self._world.network:
            role = self._world.network.nodes[node]["role"]
            raise ProtocolError(f"{node} is one of topology.{role}s, and takes no part in the protocol")
        raise ProtocolError(f"there is no node {node!r}; there are {', '.join(list(self._peers)[:8])}")
