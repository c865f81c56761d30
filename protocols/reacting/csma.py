"""Carrier-sense multiple access with binary exponential back-off, as in IEEE 802.11."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from protocols.contracts.node import Event, Frame, Node, Process, Signal
from protocols.contracts.protocol import Job, Protocol
from protocols.keys.kinds import RoutingKey
from protocols.keys.needs import Needs
from protocols.keys.times import Duration, periods_in
from topologies.network import Flow

_WIDEST_WINDOW = 1 << 15
_AGAIN = Needs(lambda use: use["protocol.tries"] > 1, "with 2 or more tries")


class Csma(Protocol):
    """Each node waits for silence and a random number of idle slots, and sends a frame on to its next hop."""

    links_relays = True

    slot: Duration = Field(20, description='The unit of the back-off: symbol periods, or text such as "9 us".')
    window: int = Field(32, ge=1, description="W: a node waits for 0 to W − 1 idle slots.")
    doublings: Annotated[int, _AGAIN] = Field(
        5, ge=0, le=15, description="How often W doubles, once after each try that fails."
    )
    tries: int = Field(7, ge=1, le=1000, description="The most transmissions of a frame on one hop.")
    routing: RoutingKey = "least-outage"

    def check(self, job: Job) -> None:
        if not 0 < (periods_in(self.slot, 1e6) or 0) < 10**12:
            raise ValueError("protocol.slot: it must be a finite time above 0")
        if self.window << self.doublings > _WIDEST_WINDOW:
            raise ValueError(f"protocol.window: with its doublings it may reach {_WIDEST_WINDOW:,} slots, and no more")

    def route(self, job: Job, flow: Flow) -> tuple[str, ...]:
        return job.route(flow, self.routing)

    def every_node(self, node: Node) -> Process:
        station = _Station(self, node)
        node.env.process(station.receive())
        if node.is_source:
            node.env.process(station.take_its_own())
        yield from station.send_all()


class _Errand(NamedTuple):
    """Of a frame in the queue."""

    destinations: tuple[str, ...]
    """Those that this node must bring it to."""
    done: Event


@dataclass
class _Station:
    """A multicast frame's header has the next hop towards each of its destinations."""

    keys: Csma
    node: Node
    _errands: deque[_Errand] = field(default_factory=deque)
    _bell: Event = None
    _latest: dict[str, object] = field(default_factory=dict)
    """What each neighbour last got through. It comes again if the acknowledgement is lost."""

    def __post_init__(self) -> None:
        self._next_hops = {
            (flow.source, flow.destination): later
            for flow in self.node.flows
            for earlier, later in pairwise(flow.route)
            if earlier == self.node.name
        }

    def take_its_own(self) -> Process:
        """One at a time, so that they take turns with those that it forwards."""
        while frame := (yield self.node.next_frame()):
            yield self._enqueue(frame, frame.destinations)

    def receive(self) -> Process:
        while True:
            signal = yield self.node.listen()
            self.node.env.process(self._answer(signal))  # It listens on while it decodes.

    def send_all(self) -> Process:
        node = self.node
        while True:
            if not node.queue:
                self._bell = node.env.event()
                yield self._bell
            yield from self._send(node.queue[0], self._errands[0].destinations)
            node.queue.popleft()
            self._errands.popleft().done.succeed()

    def _enqueue(self, frame: Frame, destinations: tuple[str, ...]) -> Event:
        self.node.queue.append(frame)
        self._errands.append(_Errand(destinations, self.node.env.event()))
        if self._bell and not self._bell.triggered:
            self._bell.succeed()
        return self._errands[-1].done

    def _answer(self, signal: Signal) -> Process:
        node = self.node
        frame = yield node.decode(signal)
        node.tell(signal.sender, frame.passes)
        if not frame.passes:
            return
        next_hops = frame.header or {frame.destination: node.name}
        destinations = tuple(end for end, hop in next_hops.items() if hop == node.name)
        if self._latest.get(signal.sender) == (frame.number, destinations):
            return
        self._latest[signal.sender] = frame.number, destinations
        if node.name in destinations:
            node.deliver(frame)
        if onward := tuple(end for end in destinations if end != node.name):
            self._enqueue(frame, onward)

    def _send(self, frame: Frame, destinations: tuple[str, ...]) -> Process:
        node, keys = self.node, self.keys
        next_hops = {end: self._next_hops[frame.source, end] for end in destinations}
        for failures in range(keys.tries):
            yield from self._back_off(int(node.random.integers(keys.window << min(failures, keys.doublings))))
            hops = list(dict.fromkeys(next_hops.values()))
            yield node.send(frame, to=hops, header=next_hops if len(frame.destinations) > 1 else None)
            missed = yield from self._without_acknowledgement(hops)
            node.record("failed_tries", bool(missed))
            if not missed:
                return
            next_hops = {end: hop for end, hop in next_hops.items() if hop in missed}

    def _back_off(self, slots: int) -> Process:
        node = self.node
        yield node.quiet()
        while slots:
            yield node.wait(self.keys.slot)
            if node.is_busy():
                yield node.quiet()
            else:
                slots -= 1

    def _without_acknowledgement(self, hops: list[str]) -> Generator[Event, Any, list[str]]:
        missed = []
        for hop in hops:
            if not (yield self.node.message(hop)):
                missed.append(hop)
        return missed
