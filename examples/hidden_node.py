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
        reserved_until = 0
        while frame := (yield node.next_frame()):
            while True:
                yield node.wait(node.random.integers(1, self.pause + 1))
                while overheard := (yield node.message("hub", within=0)):
                    reserved_until = overheard
                if node.is_busy() or node.now < reserved_until:
                    continue
                if self.rts:
                    sending = node.send(frame, to="hub")
                    yield node.wait(self.request)
                    node.abort()
                    yield sending
                    if not (yield node.message("hub", within=0)):
                        continue
                yield node.send(frame, to="hub")
                if (yield node.message("hub", within=0)):
                    break

    def destination(self, node: Node) -> Process:
        while True:
            signal = yield node.listen()
            is_a_request = signal.end - signal.start == self.request
            if is_a_request and signal.is_clear:
                for station in ("west", "east"):
                    node.tell(station, node.now + node.periods)  # Clear to send, until that time.
            elif not is_a_request:
                node.record("collided", not signal.is_clear)
                if signal.is_clear and (frame := (yield node.decode(signal))).passes:
                    node.deliver(frame)
                    node.tell(signal.sender, "ack")


def collision_chance(frame: int = 200, pause: int = 600) -> float:
    """Of hidden stations without RTS/CTS. A frame is safe only if it fits into one of the other's pauses."""
    safe_starts = sum(max(length - frame + 1, 0) for length in range(1, pause + 1)) / pause
    return 1 - safe_starts / ((pause + 1) / 2 + frame)
