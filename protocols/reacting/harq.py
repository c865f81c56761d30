"""Hybrid ARQ."""

from typing import Annotated, Literal

from pydantic import Field

from protocols.contracts.node import Frame, Node, Process, Signal
from protocols.contracts.protocol import Job, Protocol
from protocols.keys.needs import Needs
from topologies.surfaces import best_gain

_HAS_REDUNDANCY = Needs(
    lambda use: use["protocol.rounds"] > 1 and use.scheme.transceiver.has_new_redundancy,
    "with 2 or more rounds, and a code that has redundancy versions, such as ideal; others repeat their codeword",
)


class Harq(Protocol):
    """A frame is sent until its CRC passes, and the destination combines the copies. A relay that has it takes over."""

    may_overlap = False
    is_monotone = True

    rounds: int = Field(4, ge=1, le=1000, description="The most transmissions of a frame. It is lost after the last.")
    combining: Annotated[Literal["chase", "incremental"], _HAS_REDUNDANCY] = Field(
        "chase", description="chase repeats the codeword; incremental sends new redundancy."
    )

    def check(self, job: Job) -> None:
        (flow, *others) = job.flows
        if others:
            raise ValueError("topology.flows: harq carries one flow")
        if not (job.in_reach(flow.source, flow.destination) or job.relays(flow)):
            raise ValueError(f"topology: {flow.source} has no link to {flow.destination}, nor a relay between them")

    def source(self, node: Node) -> Process:
        destination = node.flows[0].destination
        helpers = sorted(node.relays, key=lambda relay: -best_gain(node.network, relay, destination))
        is_heard = node.network.has_edge(node.name, destination)
        while frame := (yield node.next_frame()):
            for round_ in range(self.rounds):
                yield node.send(frame, version=self._version(round_))
                have_it = []
                for relay in helpers:
                    have_it += [relay] * bool((yield node.message(relay)))
                if is_heard and (yield node.message(destination)):
                    break
                if have_it and round_ + 1 < self.rounds:
                    node.tell(have_it[0], round_ + 1)
                    yield node.message(have_it[0])
                    break

    def relay(self, node: Node) -> Process:
        source, destination, _ = node.flows[0]
        copies: list[Signal] = []
        frame: Frame | None = None
        while node.name in node.relays:
            listening, order = node.listen(source), node.message(source)
            yield listening | order
            if listening.triggered:
                copies = _with(copies, listening.value)
                if len(copies) == 1 or not (frame and frame.passes):
                    frame = yield node.decode(*copies)
                node.tell(source, frame and frame.passes)
                continue
            for round_ in range(order.value or self.rounds, self.rounds) if frame else ():
                yield node.send(frame, to=destination, version=self._version(round_))  # type: ignore[arg-type]
                if (yield node.message(destination)):
                    break
            node.tell(source, "done")

    def destination(self, node: Node) -> Process:
        copies: list[Signal] = []
        while True:
            copies = _with(copies, (yield node.listen()))
            frame = yield node.decode(*copies)
            if frame.passes:
                node.deliver(frame)
            node.tell(copies[-1].sender, frame.passes)

    def _version(self, round_: int) -> int:
        return round_ if self.combining == "incremental" else 0


def _with(copies: list[Signal], heard: Signal) -> list[Signal]:
    return [*copies, heard] if copies and copies[0].frame == heard.frame else [heard]
