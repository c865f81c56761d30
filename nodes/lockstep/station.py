"""A node in one trial, as a story has it. `protocols.contracts.node.Node` says what each member is for."""

from collections.abc import Sequence
from functools import cached_property

import simpy

from nodes.lockstep.agent import Agent
from nodes.lockstep.clock import LATER
from nodes.lockstep.queues import Queue
from nodes.lockstep.yields import check_caller
from protocols.keys.times import Time
from topologies.network import Flow, Network


class Station(Agent):
    """Its surroundings. Its bases have its messages, its frames, its radio, its receiver and its choices."""

    __slots__ = ()

    @property
    def now(self) -> int:
        return self.env.now

    @property
    def network(self) -> Network:
        return self.env.network

    @property
    def flows(self) -> Sequence[Flow]:
        return self._world.flows

    @cached_property
    def is_source(self) -> bool:
        return bool(self.backlogs)

    @property
    def relays(self) -> Sequence[str]:
        return self._world.helpers

    @property
    def relaying(self) -> str:
        return str(getattr(self._world.scheme.parameters, "relaying", ""))

    @property
    def turnaround(self) -> int:
        return self._world.timing.guard + self._world.timing.control.latency

    @property
    def reference_snr(self) -> float:
        return self._world.medium.links.propagation.snr

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.env)

    def periods_of(self, node: str) -> int:
        return self._world.periods(self._known(node))

    def wait(self, periods: Time) -> simpy.Event:
        check_caller("wait")
        delay = self._world.whole_periods(periods)
        return self.env.after(delay) if delay else self.env.after(0, None, LATER)
