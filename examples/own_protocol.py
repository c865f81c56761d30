"""A protocol of one's own, and its test: the relay forwards only frames that reached it above an SNR.

relaysim sweep wary --plugin examples/own_protocol.py --vary scheme.least_snr_db=-5:5:10
pytest examples/own_protocol.py
"""

from dataclasses import dataclass, field
from typing import Any

from relaysim.extend import Burst, Reception, register, scheme_class
from relaysim.testing import check_causality, check_delivery, check_half_duplex, ideal_run

Convolutional = scheme_class("convolutional")


class WaryParameters(Convolutional.parameters_type):
    least_snr_db: float = 0.0


@dataclass
class WaryRelay:
    plain: Any
    least_snr: float
    is_good: dict[int, Any] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Any:
        for arrival in reception.wanted:  # The noise has power 1, and each array has a row for each trial.
            self.is_good[arrival.frame] = (abs(arrival.channel) ** 2).mean(axis=(1, 2, 3)) > self.least_snr
        return self.plain.hear(reception)

    def forward(self, frame: int) -> Burst:
        return self.plain.forward(frame)._replace(sent=self.is_good.pop(frame))


FADING = {"fading": "rayleigh", "coherence": "frame"}


@register("wary", {"frames": 4, "frame_bits": 128, "topology": {"relays": 1, "g_sr": 4, "g_rd": 4}, "channel": FADING})
class Wary(Convolutional):
    """Decode-and-forward above an SNR threshold"""

    parameters_type = WaryParameters

    def relay(self, name: str, genie: Any) -> WaryRelay:
        return WaryRelay(super().relay(name, genie), 10 ** (self.parameters.least_snr_db / 10))


def test_the_relay_helps_and_never_harms() -> None:
    result = ideal_run("wary", lose=[("source", "destination", 1), ("source", "relay1", 2)])
    check_half_duplex(result)
    check_causality(result)
    check_delivery(result)
    assert [(event.node, event.frame) for event in result.timeline if event.action == "silent"] == [("relay1", 2)]
