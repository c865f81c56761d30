"""Incremental relaying: `half-duplex` with `scheme.relaying = incremental`."""

from protocols.contracts.node import Node, Process
from protocols.contracts.protocol import Protocol


class OnRequest(Protocol):
    """The destination asks one relay after another, for as long as its CRC fails. One whose own fails keeps silent."""

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            yield node.send(frame)
            yield node.message(frame.destination)

    def relay(self, node: Node) -> Process:
        source, destination, _ = node.flows[0]
        while node.name in node.relays:
            frame = yield node.decode((yield node.listen(source)))
            if (yield node.message(destination)):
                yield node.send(frame, to=destination, power=frame.passes)

    def destination(self, node: Node) -> Process:
        source, relays = node.flows[0].source, node.relays
        while True:
            copies = [(yield node.listen(source))]
            frame = yield node.decode(*copies)
            for relay in relays:
                node.tell(relay, is_needed := not frame.passes)
                if is_needed and (heard := (yield node.listen(relay, within=node.turnaround + node.periods_of(relay)))):
                    copies.append(heard)
                    frame = yield node.decode(*copies)
            node.deliver(frame)
            node.tell(source)
