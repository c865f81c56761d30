"""The ideal code of outage analyses."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from phy.arrays import Bits
from phy.codes.crc import Crc
from phy.randomness import Randomness
from protocols.assembly.assembled import Assembled
from protocols.contracts.link_keys import AT_A_RELAY, AT_THE_DESTINATION, LinkKeys
from protocols.contracts.use import Use
from protocols.receivers.information import Information

_Detector = Literal["ignore", "mmse", "hard-sic"]


class IdealKeys(LinkKeys):
    is_monotone = True

    rate: float = Field(1.0, ge=1e-3, le=100, description="Information bits a symbol period of one transmission.")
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
        return Information(self.parameters.rate, self._periods, self.setting)

    def check_of(self, parameters: IdealKeys) -> Crc:
        return Information.crc

    @property
    def code(self) -> IdealKeys:
        return self.parameters

    def message(self, generator: Randomness, trials: int) -> Bits:
        return np.zeros((trials, 1), np.uint8)

    @property
    def idealisations(self) -> tuple[str, ...]:
        return ("The ideal code decodes whenever its mutual information reaches its rate, and knows if it has.",)

    def doubts(self) -> Iterator[str]:
        if abs((rate := self.message_bits / self._periods) / self.parameters.rate - 1) > 0.01:
            yield (
                f"a frame takes a whole number of periods, so the throughput counts a rate of {rate:.4g} and not"
                f" {self.parameters.rate:g}; raise frame_bits"
            )

    def _check_the_receivers(self, use: Use) -> None:
        """They take any signals."""

    @property
    def _periods(self) -> int:
        block = max(map(self.setting.send_antennas, self.setting.senders))
        return block * math.ceil(round(self.message_bits / self.parameters.rate / block, 6))
