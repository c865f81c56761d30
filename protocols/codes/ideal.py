"""The ideal code of outage analyses."""

from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from phy.arrays import Bits
from phy.codes.crc import Crc
from phy.randomness import Randomness
from protocols.assembly.assembled import Assembled
from protocols.contracts.gauge import OF_SECRECY, Gauge
from protocols.contracts.link_keys import AT_A_RELAY, AT_THE_DESTINATION, LinkKeys
from protocols.contracts.transceiver import Mode
from protocols.contracts.use import Use
from protocols.receivers.gauging import IdealGauge
from protocols.receivers.information import RATES, Information
from topologies.network import interferers_of

_Detector = Literal["ignore", "mmse", "hard-sic"]


class IdealKeys(LinkKeys):
    is_monotone = True

    rate: float = Field(
        1.0, ge=RATES[0], le=RATES[1], description="Information bits a symbol period of one transmission."
    )
    finite: bool = Field(
        False,
        description="Whether a frame is as short as frame_bits / rate periods. It then fails by chance, with the"
        " normal approximation of Polyanskiy, Poor and Verdú.",
    )
    detector: Annotated[_Detector, AT_THE_DESTINATION] = Field(
        "hard-sic",
        description="Other signals count as Gaussian noise, behind the matched filter (ignore) or the MMSE filter"
        " (mmse). hard-sic first decodes and removes those that it can.",
    )
    relay_detector: Annotated[_Detector, AT_A_RELAY] = Field("hard-sic", description="The same at a relay.")


class Ideal(Assembled[IdealKeys]):
    parameters_type = IdealKeys
    has_waveforms = False

    @cached_property
    def transceiver(self) -> Information:
        return Information.at(self.parameters.rate, self.setting, is_finite=self.parameters.finite)

    def gauge(self, *, is_eavesdropper: bool, mode: Mode | None = None) -> Gauge:
        receiver = self.transceiver.in_mode(mode) if mode else self.transceiver
        detector = "hard-sic" if is_eavesdropper else self.parameters.detector
        return IdealGauge(receiver, detector, attrgetter("label"), trusts_relays=not is_eavesdropper)

    def check_of(self, parameters: IdealKeys) -> Crc:
        return Information.crc

    @property
    def code(self) -> IdealKeys:
        return self.parameters

    def message(self, generator: Randomness, trials: int) -> Bits:
        return np.zeros((trials, 1), np.uint8)

    @property
    def idealisations(self) -> tuple[str, ...]:
        when = "as often as the normal approximation for short frames says"
        if not self.parameters.finite:
            when = "whenever its mutual information reaches its rate"
        of_relays = ["A relay that compresses knows the SNRs of its frame's links at no cost."] * self._compresses
        return f"The ideal code decodes {when}, and knows if it has.", *of_relays

    def doubts(self) -> Iterator[str]:
        rate = self.message_bits / self.transceiver.periods(self.setting.flows[0].source)
        if abs(rate / self.parameters.rate - 1) > 0.01:
            yield (
                f"a frame takes a whole number of periods, so the throughput counts a rate of {rate:.4g} and not"
                f" {self.parameters.rate:g}; raise frame_bits"
            )

    def _check_the_receivers(self, use: Use) -> None:
        """They take any signals. But a description suits one listener, whose noise is its own."""
        if not self._compresses:
            return
        forwarding = [sent for slot in use.schedule for sent in slot.transmissions if sent.sender in use.relays]
        jammed = {listener for node in interferers_of(use.network) for listener in use.network[node]}
        obstacles = {
            "signals that overlap": use.overlaps(at_relay=True) or use.overlaps(at_relay=False),
            "a relay that sends to several listeners": any(len(sent.listeners) > 1 for sent in forwarding),
            "a relay that sends a frame twice": len({sent[:2] for sent in forwarding}) < len(forwarding),
            "channel.evm": use["channel.evm"],
            "topology.interferers that reach a relay": jammed.intersection(use.relays),
            "the measures of secrecy": OF_SECRECY.intersection(use["measures"] or ()),
        }
        for obstacle in (obstacle for obstacle, is_there in obstacles.items() if is_there):
            raise ValueError(
                f"scheme.relaying = {self.parameters.relaying} compresses, and the formula for that does not cover"
                f" {obstacle}; choose a rule that amplifies or decodes"
            )

    @property
    def _compresses(self) -> bool:
        return self.rule.compresses and bool(self.setting.relays)
