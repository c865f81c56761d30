"""A node's control messages in one trial."""

import random
from functools import cached_property
from typing import Any, Self

import simpy

from nodes.lockstep.clock import Wait
from nodes.lockstep.mistakes import whole_periods
from nodes.lockstep.payloads import Frame, Signal
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import check_caller
from protocols.errors import ProtocolError


class Messenger:
    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        """`peers` has all the nodes of the trial."""
        self.env, self.name, self._world, self._peers = trial, name, trial.world, peers
        self._waits: list[Wait] = []
        self._mail: list[tuple[str, object]] = []

    def tell(self, listener: str, value: Any = True) -> simpy.Event:
        trial, script, control = self.env, self._world.script, self._world.timing.control
        peer = self._peers.get(listener) or self._peers[self._known(listener)]
        if type(value) in (Frame, Signal):
            raise ProtocolError("a control message cannot carry a frame or a signal; send it, or tell its number")
        if script.messages and script.loses_message(self.name, listener):
            value = None
        if control.loss and self._chance.random() < control.loss:
            value = None
        if not (control.length or control.delay):
            peer._receive(self.name, value)
            return trial.at_once()
        simpy.Timeout(trial, control.latency).callbacks.append(lambda _: peer._receive(self.name, value))
        return simpy.Timeout(trial, control.length)

    def message(self, sender: str | None = None, *, within: int | None = None) -> simpy.Event:
        check_caller("message")
        if sender is not None and sender not in self._peers:
            self._known(sender)
        for place, (origin, value) in enumerate(self._mail):
            if sender in (None, origin):
                del self._mail[place]
                return self.env.at_once(value)
        return self._new_wait(self._waits, sender, within)

    def _new_wait(self, waits: list[Wait], sender: str | None, within: int | None) -> Wait:
        if waits:
            waits[:] = [wait for wait in waits if wait.is_open]
        wait = Wait(self.env, sender, None if within is None else whole_periods(within))
        waits.append(wait)
        return wait

    @cached_property
    def _chance(self) -> random.Random:
        streams = self._world.medium.streams
        return random.Random(f"{streams.seed}/{streams.batch}/{self.name}/{self.env.index}")

    def _receive(self, sender: str, value: object) -> None:
        if wait := taken_from(self._waits, sender):
            wait.succeed(value)
        else:
            self._mail.append((sender, value))

    def _known(self, node: str) -> str:
        if node in self._peers:
            return node
        if node in self._world.network:
            role = self._world.network.nodes[node]["role"]
            raise ProtocolError(f"{node} is one of topology.{role}s, and takes no part in the protocol")
        raise ProtocolError(f"there is no node {node!r}; there are {', '.join(list(self._peers)[:8])}")


def taken_from(waits: list[Wait], sender: str) -> Wait | None:
    """The oldest that is open for this sender."""
    for wait in waits:
        if wait.sender in (None, sender) and wait.is_open:
            waits.remove(wait)
            return wait
    return None
