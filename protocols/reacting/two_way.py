"""Two-way relaying."""

from typing import Literal

from pydantic import Field

from protocols.contracts.node import Frame, Node, Process
from protocols.contracts.protocol import Job, Protocol
from topologies.network import Flow


class TwoWay(Protocol):
    """The source and the destination exchange their frames through one relay."""

    needs_check = False
    relaying_rules = ("df", "selective")
    may_overlap = False
    uses_direct_link = False

    exchange: Literal["routing", "xor", "pnc", "analog"] = Field(
        "xor",
        description="routing: 4 slots. xor: 3, since the relay sends both frames' XOR. pnc: 2, since it decodes the XOR"
        " from the sum. analog: 2, since it amplifies the sum, and each end subtracts its own part.",
    )

    @property
    def is_monotone(self) -> bool:  # type: ignore[override]
        return self.exchange in ("routing", "xor")

    def flows(self, given: tuple[Flow, ...]) -> tuple[Flow, ...]:
        back = Flow(given[0].destination, given[0].source)
        return given if back in given else (*given, back)

    def check(self, job: Job) -> None:
        if len(job.flows) > 2 or len(relays := job.relays(job.flows[0])) != 1:
            raise ValueError("topology.relays: two-way takes one pair of ends, and 1 relay with a link to both")
        if job.relays(Flow(*job.flows[0][1::-1])) != relays:
            raise ValueError("topology.links: two-way needs links in both directions between its relay and each end")
        ends = [job.network.nodes[end]["antennas"] for end in job.flows[0][:2]]
        if self.exchange == "analog" and max(*ends, job.network.nodes[relays[0]]["antennas"]) > 1:
            raise ValueError("topology.antennas: protocol.exchange = analog is for single antennas")
        if self.exchange == "pnc" and not job.is_linear:
            raise ValueError("protocol.exchange: pnc needs a linear code; if yours is one, give it is_linear = True")

    def source(self, node: Node) -> Process:
        """An end that has run out of frames, because its queue dropped some, repeats its last."""
        (relay,), mine = node.relays, (yield node.next_frame())
        is_new = True
        while True:
            node.tell(relay, "ready" if is_new else "done")
            may_send = yield node.message(relay)
            yield node.send(mine, to=relay, power=bool(may_send))
            heard = yield node.listen(relay)
            decoded = yield node.decode(heard, without=[mine] * (self.exchange == "analog"))
            node.deliver(decoded ^ mine if self.exchange in ("xor", "pnc") else decoded)
            is_new = bool(frame := (yield node.next_frame()))
            mine = frame or mine

    def relay(self, node: Node) -> Process:
        a, b, _ = node.flows[0]
        at_once, last = self.exchange in ("pnc", "analog"), None
        while node.name in node.relays:
            if [(yield node.message(a)), (yield node.message(b))] == ["done", "done"]:
                return
            for end in (a, b)[: 1 + at_once]:
                node.tell(end, "go")
            from_a = yield node.listen(a)
            if not at_once:
                node.tell(b, "go")
            from_b = yield node.listen(b)
            if (from_a.frame, from_b.frame) == last:  # A "done" was lost.
                return
            last = from_a.frame, from_b.frame
            if self.exchange == "analog":
                yield node.send(from_a, from_b)
            elif self.exchange == "pnc":
                yield from self._forward(node, (yield node.decode_xor(from_a, from_b)))
            else:
                of_a, of_b = (yield node.decode(from_a)), (yield node.decode(from_b))
                for frame, to in [(of_a ^ of_b, None)] if self.exchange == "xor" else [(of_a, b), (of_b, a)]:
                    yield from self._forward(node, frame, to)

    def _forward(self, node: Node, frame: Frame, to: str | None = None) -> Process:
        yield node.send(frame, to=to, power=node.relaying == "df" or frame.passes)
