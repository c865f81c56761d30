"""Adaptive modulation. The source measures its link, and takes the largest constellation that the SNR allows.

relaysim sweep adaptive --plugin examples/adaptive_modulation.py --vary snr_db=0:5:30 --max-frames 4000
"""

import math

from relaysim.extend import Node, Process, Protocol, register

# Each modulation's bits a symbol, and the SNR from which it is used. Below the first, the source waits.
STEPS = {"qpsk": (2, 10 ** (12 / 10)), "16qam": (4, 10 ** (19 / 10)), "64qam": (6, 10 ** (25 / 10))}
KEYS = {
    "scheme": {"name": "uncoded"},
    "snr_db": 20,
    "frames": 40,
    "frame_bits": 120,
    "channel": {"fading": "rayleigh", "coherence": "frame"},
}


@register("adaptive", KEYS)
class Adaptive(Protocol):
    """The modulation follows the fade"""

    needs_check = False
    may_overlap = False

    pause: int = 30
    """The periods for which the source waits out a deep fade."""

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            while True:
                (snr,) = yield node.measure((node.name, frame.destination))
                if usable := [name for name, (_, least) in STEPS.items() if snr >= least]:
                    break
                yield node.wait(self.pause)
            yield node.send(frame, modulation=usable[-1])

    def destination(self, node: Node) -> Process:
        while True:
            signal = yield node.listen()
            node.deliver((yield node.decode(signal)))


def throughput(mean_snr: float, frame_bits: int = 120, pause: int = 30) -> float:
    """The mean bits of a turn over its mean time. In Rayleigh fading the SNR exceeds x with the chance exp(-x/γ)."""
    above = [math.exp(-least / mean_snr) for _, least in STEPS.values()]
    chances = [own - higher for own, higher in zip(above, [*above[1:], 0], strict=True)]
    sending = sum(chance * frame_bits / bits for chance, (bits, _) in zip(chances, STEPS.values(), strict=True))
    return frame_bits * above[0] / (sending + pause * (1 - above[0]))
