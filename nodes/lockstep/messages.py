"""A node's control messages in one trial."""

import random
from functools import cached_property
from typing import Any

import simpy

from nodes.lockstep.payloads import Frame, Signal
from nodes.lockstep.trial import Trial, Wait, whole_periods
from nodes.lockstep.yields import check_caller
from protocols.errors import ProtocolError


class Messenger:
    def __init__(self, trial: Trial, name: str) -> None:
        self.env, self.name, self._world = trial, name, trial.world
        self._waits: list[Wait] = []
        self._mail: list[tuple[str, Any]] = []
        self._told: dict[str, int] = {}

    def tell(self, listener: str, value: Any = True) -> simpy.Event:
        trial, world, control = self.env, self._world, self._world.timing.control
        station = trial.stations.get(listener) or trial.stations[self._known(listener)]
        if type(value) in (Frame, Signal):
            raise ProtocolError("a control message cannot carry a frame or a signal; send it, or tell its number")
        if world.lost_messages:
            self._told[listener] = self._told.get(listener, 0) + 1
            value = None if (self.name, listener, self._told[listener]) in world.lost_messages else value
        if control.loss and self._chance.random() < control.loss:
            value = None
        if not (control.length or control.delay):
            station._receive(self.name, value)
            return trial.at_once()
        trial.timeout(control.length + control.delay).callbacks.append(lambda _: station._receive(self.name, value))
        return trial.timeout(control.length)

    def message(self, sender: str | None = None, *, within: int | None = None) -> simpy.Event:
        check_caller("message")
        if sender is not None and sender not in self.env.stations:
            self._known(sender)
        for place, (origin, value) in enumerate(self._mail):
            if sender in (None, origin):
                del self._mail[place]
                return self.env.at_once(value)
        self._waits = [wait for wait in self._waits if wait.is_open] if self._waits else []
        self._waits.append(wait := Wait(self.env, sender, None if within is None else whole_periods(within)))
        return wait

    @cached_property
    def _chance(self) -> random.Random:
        return random.Random(f"{self._world.scheme.setting.seed}/{self._world.batch}/{self.name}/{self.env.index}")

    def _receive(self, sender: str, value: Any) -> None:
        for wait in self._waits:
            if wait.sender in (None, sender) and wait.is_open:
                self._waits.remove(wait)
                wait.succeed(value)
                return
        self._mail.append((sender, value))

    def _known(self, node: str) -> str:
        if node not in self.env.stations:
            raise ProtocolError(f"there is no node {node!r}; there are {', '.join(list(self.env.stations)[:8])}")
        return node
