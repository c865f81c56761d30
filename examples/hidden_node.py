"""Two stations on either side of a hub. Far apart, they cannot sense each other, and their frames collide.

With RTS/CTS a station first sends only the start of its frame, as a request. The hub's answer silences the other.

relaysim sweep hidden --plugin examples/hidden_node.py --vary protocol.rts=false,true --vary snr_db=3,9
"""

from relaysim.extend import Node, Process, Protocol, register

KEYS = {
    "scheme": {"name": "ideal", "rate": 1},
    "snr_db": 3,  # Each station arrives 3 dB above the noise at the hub, and 3 dB below it at the other station.
    "frames": 100,
    "frame_bits": 200,
    "channel": {"fading": "none"},
    "topology": {
        "positions": {"west": [-1, 0], "hub": [0, 0], "east": [1, 0]},
        "flows": [{"from": "west", "to": "hub"}, {"from": "east", "to": "hub"}],
    },
}


@register("hidden", KEYS)
class Hidden(Protocol):
    """Non-persistent CSMA, with or without RTS/CTS"""

    rts: bool = False
    request: int = 10
    """The periods of a request."""
    pause: int = 600
    """Before each try, a station pauses for up to so many periods."""

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            is_through = False
            while not is_through:
                yield node.wait(node.random.integers(1, self.pause + 1))
                if node.is_busy() or (yield from self.is_reserved(node)):
                    continue
                if self.rts:
                    sending = node.send(frame, to="hub")
                    yield node.wait(self.request)
                    node.abort()
                    yield sending
                    if (yield node.message("hub")) != "go":
                        continue
                yield node.send(frame, to="hub")
                is_through = (yield from self.answer(node)) == "ack"

    def is_reserved(self, node: Node) -> Process:
        """The hub's message to the other station is the time until which it must keep silent."""
        until = 0
        while (told := (yield node.message("hub", within=0))) is not None:
            until = told
        return node.now < until

    def answer(self, node: Node) -> Process:
        while isinstance(told := (yield node.message("hub")), int):
            pass
        return told

    def destination(self, node: Node) -> Process:
        while True:
            signal = yield node.listen()
            if signal.end - signal.start == self.request:
                node.tell(signal.sender, "go" if signal.is_clear else "no")
                if signal.is_clear:
                    node.tell("east" if signal.sender == "west" else "west", node.now + node.periods)
                continue
            frame = yield node.decode(signal)
            if frame.passes and signal.is_clear:
                node.deliver(frame)
            node.tell(signal.sender, "ack" if frame.passes and signal.is_clear else "nack")
