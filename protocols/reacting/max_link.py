"""Buffer-aided relaying, after Krikidis, Charalambous and Thompson, "Buffer-Aided Relay Selection for Cooperative
Diversity Systems without Delay Constraints", 2012.
"""

from pydantic import Field

from protocols.contracts.node import Node, Process
from protocols.contracts.protocol import Job, Protocol

_PATIENCE = 200  # Slots in a row that move no frame, after which the rest count as lost.


class MaxLink(Protocol):
    """Each slot goes to the strongest link among those into a relay with room and those out of one with a frame."""

    may_overlap = False
    uses_direct_link = False

    buffer: int = Field(2, ge=1, le=10_000, description="The frames that a relay can hold.")

    def check(self, job: Job) -> None:
        if len(job.flows) > 1 or not job.relays(job.flows[0]):
            raise ValueError(
                "topology.relays: max-link takes one flow, and 1 or more relays with links to both its ends"
            )

    def source(self, node: Node) -> Process:
        """It also chooses the links. A frame that fails stays where it was."""
        source, destination, _ = node.flows[0]
        held = dict.fromkeys(node.relays, 0)
        every_link = [*((source, relay) for relay in held), *((relay, destination) for relay in held)]
        frame, is_drained, wasted = None, False, 0
        while wasted < _PATIENCE:
            if not (frame or is_drained) and (node.has_frame() or not any(held.values())):
                is_drained = not (frame := (yield node.next_frame()))
            usable = [(frame and held[b] < self.buffer) if a == source else held[a] for a, b in every_link]
            if not any(usable):
                return
            snrs = yield node.measure(*every_link)
            _, (sender, listener) = max((s, link) for s, link, can in zip(snrs, every_link, usable, strict=True) if can)
            relay = listener if sender == source else sender
            yield node.send(frame, to=relay) if frame and sender == source else node.tell(relay, "send")
            has_moved, held[relay] = (yield node.message(relay)) or (False, held[relay])
            frame = None if has_moved and sender == source else frame
            wasted = 0 if has_moved else wasted + 1

    def relay(self, node: Node) -> Process:
        source, destination, _ = node.flows[0]
        while node.name in node.relays:
            listening, order, has_moved = node.listen(source), node.message(source), False
            yield listening | order
            if listening.triggered:
                frame = yield node.decode(listening.value)
                if has_moved := frame.passes and len(node.queue) < self.buffer:
                    node.queue.append(frame)
            elif order.value and node.queue:
                yield node.send(node.queue[0], to=destination)
                if has_moved := bool((yield node.message(destination))):
                    node.queue.popleft()
            node.tell(source, (has_moved, len(node.queue)))

    def destination(self, node: Node) -> Process:
        while True:
            heard = yield node.listen()
            frame = yield node.decode(heard)
            if frame.passes:
                node.deliver(frame)
            node.tell(heard.sender, frame.passes)
