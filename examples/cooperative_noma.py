"""Cooperative NOMA. A base sends two users' frames on top of each other, and the near user relays the far one's.

After Ding, Peng and Poor, "Cooperative Non-Orthogonal Multiple Access in 5G Systems", 2015.

relaysim sweep noma --plugin examples/cooperative_noma.py --vary snr_db=0:5:20 --store noma.db
"""

import math

from scipy.integrate import quad

from relaysim.extend import Node, Process, Protocol, register

GAINS = {("base", "near"): 4, ("base", "far"): 0.5, ("near", "far"): 1}
TOPOLOGY = {
    "links": [{"between": ends, "gain": gain} for ends, gain in GAINS.items()],
    "flows": [{"from": "base", "to": "far"}, {"from": "base", "to": "near"}],
}
KEYS = {"scheme.name": "ideal", "channel.fading": "rayleigh", "channel.coherence": "frame", "topology": TOPOLOGY}


@register("noma", KEYS | {"snr_db": 5, "frames": 5})
class Noma(Protocol):
    """Superposition, cancellation, and relaying by the near user"""

    far_share: float = 0.8

    def source(self, node: Node) -> Process:
        while for_far := (yield node.next_frame("far")):
            for_near = yield node.next_frame("near")
            yield node.send(for_far, for_near, power=[self.far_share, 1 - self.far_share])
            yield node.message("near")

    def destination(self, node: Node) -> Process:
        while True:
            heard = yield node.listen("base")
            if node.name == "far":
                node.deliver((yield node.decode(heard, (yield node.listen("near")))))
                continue
            for_far = yield node.decode(heard)
            if for_far.passes:
                node.deliver((yield node.decode(heard, without=[for_far])))
            yield node.send(for_far, to="far", power=for_far.passes)
            node.tell("base", "done")


def outages(snr: float, share: float = 0.8) -> tuple[float, float]:
    """Of the far and the near user, at rate 1, with the other user's signal as noise until it is subtracted."""
    near, far, onward = (gain * snr for gain in GAINS.values())
    least = 1 / (2 * share - 1)  # The SNR at which the far user's frame decodes.

    def still_fails(x: float) -> float:
        missing = 1 - share * x / ((1 - share) * x + 1)
        return (1 - math.exp(-missing / onward)) * math.exp(-x / far) / far

    relayed = math.exp(-least / near)
    far_outage = relayed * quad(still_fails, 0, least)[0] + (1 - relayed) * (1 - math.exp(-least / far))
    return far_outage, 1 - math.exp(-max(least, 1 / (1 - share)) / near)
