"""A node in one trial, as a story has it. `protocols.contracts.node.Node` says what each member is for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import simpy

from nodes.lockstep.mistakes import whole_periods
from nodes.lockstep.queues import Queue
from nodes.lockstep.receiver import Receiver
from nodes.lockstep.yields import check_caller
from topologies.network import Flow, Network


class Station(Receiver):
    """Its surroundings. Its bases have its messages, its frames, its radio and its receiver."""

    @property
    def now(self) -> int:
        return self.env.now

    @property
    def network(self) -> Network:
        return self.env.network

    @property
    def flows(self) -> Sequence[Flow]:
        return self._world.scheme.setting.flows

    @property
    def relays(self) -> Sequence[str]:
        return self._world.helpers

    @property
    def relaying(self) -> str:
        return str(getattr(self._world.scheme.parameters, "relaying", ""))

    @property
    def periods(self) -> int:
        return self._world.periods(self.name)

    @property
    def turnaround(self) -> int:
        return self._world.timing.guard + self._world.timing.control.latency

    @property
    def reference_snr(self) -> float:
        return self._world.medium.links.propagation.snr

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.env)

    @cached_property
    def random(self) -> np.random.Generator:
        self._world.trace.has_own_chance = True
        return self._world.medium.streams.generator("node", self.name, self.env.index)

    def periods_of(self, node: str) -> int:
        return self._world.periods(self._known(node))

    def record(self, name: str, value: float) -> None:
        if not self._world.loses_nothing:
            frame = self._latest_frame or self.env.latest_frame
            self._world.books.records.record_one(name, value, frame, self.env.index)

    def wait(self, periods: int) -> simpy.Event:
        check_caller("wait")
        return simpy.Timeout(self.env, whole_periods(periods))
