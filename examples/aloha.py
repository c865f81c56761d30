"""Pure ALOHA. Each user sends a frame as soon as it arrives, with no slots, so that signals overlap in part.

relaysim sweep aloha --plugin examples/aloha.py --vary traffic.load=0.02:0.04:0.3 --vary protocol.capture=false,true
"""

import math

from relaysim.extend import Node, Process, Protocol, register

USERS = [f"user{number}" for number in range(1, 5)]
KEYS = {
    "scheme": {"name": "ideal"},
    "frames": 50,
    "frame_bits": 200,
    "traffic": {"arrivals": "poisson", "load": 0.1},
    "topology": {
        "links": [{"between": [user, "hub"], "gain": 1} for user in USERS],
        "flows": [{"from": user, "to": "hub"} for user in USERS],
    },
}


@register("aloha", KEYS)
class Aloha(Protocol):
    """Send at once, and hope"""

    capture: bool = False
    """Whether the hub tries to decode through a collision. In the textbook's model it does not."""

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            yield node.send(frame)

    def destination(self, node: Node) -> Process:
        while True:
            heard = yield node.listen()
            if heard.is_clear or self.capture:
                node.deliver((yield node.decode(heard)))


def success(load: float, frames: float = math.inf) -> float:
    """Each other user must be idle as a frame starts, and get no frame while it lasts.

    With many users that is Abramson's exp(-2G). In a timeline of so many `frames`, some users finish before others.
    """
    still_active = 1 - 1 / math.sqrt(math.pi * frames)
    return (1 - still_active * (1 - (1 - load) * math.exp(-load))) ** (len(USERS) - 1)
