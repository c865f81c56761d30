"""A relay with no battery. It harvests the source's signal for one slot, listens in the next, and spends it all.

This is time switching, after Nasir, Zhou, Durrani and Kennedy, "Relaying Protocols for Wireless Energy Harvesting and
Information Processing", 2013, with three equal slots and a new fade in each.

relaysim sweep harvesting --plugin examples/energy_harvesting.py --vary snr_db=20:5:40
"""

import math

from scipy.special import k1

from relaysim.extend import Node, Process, Protocol, register

LINKS = [{"between": ["source", "relay"], "gain": 0.1}, {"between": ["relay", "destination"], "gain": 0.5}]
KEYS = {"scheme.name": "ideal", "channel.fading": "rayleigh", "channel.coherence": "frame", "topology.links": LINKS}


@register("harvesting", KEYS | {"snr_db": 25, "frames": 10})
class Harvesting(Protocol):
    """A relay that lives on the source's signal"""

    may_overlap = False
    efficiency: float = 0.7

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            node.tell("relay", "charge")
            yield node.send(frame, to=[])  # Only its energy is wanted.
            yield node.send(frame, to="relay")
            yield node.message("relay")

    def relay(self, node: Node) -> Process:
        while (yield node.message("source")):
            (snr,) = yield node.measure(("source", "relay"))
            harvested = self.efficiency * snr / node.reference_snr
            frame = yield node.decode((yield node.listen()))
            yield node.send(frame, to="destination", power=harvested if frame.passes else 0)
            node.tell("source", "done")

    def destination(self, node: Node) -> Process:
        while True:
            node.deliver((yield node.decode((yield node.listen()))))


def outage(snr: float, efficiency: float = 0.7) -> float:
    """At rate 1. The second hop's SNR is a product of two exponential fades, which gives the Bessel function."""
    root = 2 * math.sqrt(1 / (efficiency * 0.1 * 0.5 * snr))
    return 1 - math.exp(-1 / (0.1 * snr)) * root * k1(root)
