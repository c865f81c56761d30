"""A relay that sleeps most of the time, with low-power listening.

The relay wakes once in each `cycle`, and senses the carrier. So the source repeats its frame until it is answered.
A longer cycle saves the relay's energy, but costs the source's, and adds delay.

relaysim sweep duty-cycle --plugin examples/duty_cycle.py --vary protocol.cycle=50,100,200,400,800 --max-frames 400
"""

from relaysim.extend import Node, Process, Protocol, register

KEYS = {
    "scheme": {"name": "ideal"},
    "snr_db": 10,
    "frames": 20,
    "frame_bits": 100,
    "channel": {"fading": "none"},
    "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1},
    "traffic": {"arrivals": "poisson", "load": 0.01},
    "radio": {"listen_power": 0.8, "sleep_power": 0.001},
}


@register("duty-cycle", KEYS)
class DutyCycle(Protocol):
    """The relay wakes now and then to sense the carrier"""

    cycle: int = 200
    check_time: int = 4
    """The periods for which the relay is awake in each cycle."""

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            yield node.send(frame, to="relay1")
            while not (yield node.message("relay1", within=0)):
                yield node.send(frame, to="relay1")
            yield node.wait(node.periods)  # The relay forwards it meanwhile.

    def relay(self, node: Node) -> Process:
        while True:
            yield node.sleep(self.cycle - self.check_time)
            was_busy = node.is_busy()
            yield node.wait(self.check_time)
            if was_busy or node.is_busy():
                frame = yield node.decode((yield node.listen()))  # It has missed the copy that woke it.
                if frame.passes:
                    node.tell("source", "ack")
                    yield node.send(frame, to="destination")

    def destination(self, node: Node) -> Process:
        while True:
            node.deliver((yield node.decode((yield node.listen()))))


def relay_power(cycle: int, gap: float = 10_000, frame: int = 100, check_time: int = 4) -> float:
    """Its mean, in units of P₀, with one frame in `gap` periods. It wakes in the middle of a copy."""
    sending = frame / gap
    receiving = (frame / 2 + frame) / gap
    listening = receiving + (1 - sending - receiving) * check_time / cycle
    return sending + 0.8 * listening + 0.001 * (1 - sending - listening)
