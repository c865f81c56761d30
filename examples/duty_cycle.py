"""A relay that sleeps most of the time, with low-power listening as in B-MAC (Polastre, Hill and Culler, 2004).

The relay wakes once in each `cycle`, and senses the carrier. So the source first sends a preamble as long as a cycle.
A longer cycle saves the relay's checks, but makes it listen to longer preambles.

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
            preamble = node.send(frame, to=(), rate=0.01)  # A slow frame for nobody, which it cuts off.
            yield node.wait(self.cycle + 1)
            node.abort()
            yield preamble
            yield node.send(frame, to="relay1")
            yield node.wait(node.periods)  # The relay forwards it meanwhile.

    def relay(self, node: Node) -> Process:
        while True:
            yield node.sleep(self.cycle - self.check_time)
            yield node.wait(self.check_time)
            if node.is_busy():
                frame = yield node.decode((yield node.listen()))
                if frame.passes:
                    yield node.send(frame, to="destination")

    def destination(self, node: Node) -> Process:
        while True:
            node.deliver((yield node.decode((yield node.listen()))))


def relay_power(cycle: int, gap: float = 10_000, frame: int = 100, check_time: int = 4) -> float:
    """Its mean, in units of P₀, if frames come rarely: one in `gap` periods. It hears half a preamble, on average."""
    sending = frame / gap
    receiving = (cycle / 2 + frame) / gap
    listening = receiving + (1 - sending - receiving) * check_time / cycle
    return sending + 0.8 * listening + 0.001 * (1 - sending - listening)
