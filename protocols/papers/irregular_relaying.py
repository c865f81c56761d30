"""Ir-DST (one relay, half duplex) and Ir-CSTC (relays in turn), by Kong, Ng, Maunder and Hanzo.

Relay: decode → interleaver → IRCC(β) → channel interleaver → Gray mapping → Alamouti
"""

from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer

from phy.codes.irregular import irregular_code, nominal_rate
from phy.codes.trellis_code import TrellisCode
from protocols.assembly.assembled import Assembled
from protocols.assembly.roles import Relay
from protocols.codes.irregular import PAPERS_BETA, IrregularSource, Weights
from protocols.contracts.link_keys import AT_A_RELAY, AT_THE_DESTINATION, Detection
from protocols.contracts.roles import DestinationRole, Genie, RelayRole
from protocols.contracts.use import Use
from protocols.keys.needs import when
from protocols.papers.distributed import Distributed, InnerIterations, OuterIterations, RelayIterations
from protocols.papers.iterative_receivers import IterativeDestination, JointlyHeard

_RATE_TOLERANCE = 0.01


def _as_lists(value: object) -> object:
    return value if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple) else [value]


WeightsByRelay = Annotated[
    tuple[Weights, ...],
    BeforeValidator(_as_lists),
    PlainSerializer(lambda lists: lists[0] if len(lists) == 1 else lists),
]


class IrDstCode(IrregularSource, Distributed):
    relay_weights: WeightsByRelay = Field(
        (PAPERS_BETA,), description="β: the same for the relay's code. One list, or one for each relay."
    )
    relay_iterations: RelayIterations = 13
    inner_iterations: InnerIterations = 4
    outer_iterations: OuterIterations = 17

    def relay_length(self, index: int) -> int:
        return self.fitted(self._weights(index), self.setting.relay_antennas)

    def relay_code(self, index: int) -> TrellisCode:
        setting, relay, coded_bits = self.setting, self.setting.relays[index], self.relay_length(index)
        code = irregular_code(self._weights(index), self.info_bits, coded_bits)
        code = code.behind(setting.interleaver(f"{relay} message", self.info_bits))
        return code.followed_by(setting.interleaver(f"{relay} channel", coded_bits))

    def _weights(self, index: int) -> Weights:
        if len(self.relay_weights) not in (1, len(self.setting.relays)):
            raise ValueError(
                f"scheme.relay_weights: give one list, or one for each relay, not {len(self.relay_weights)}"
            )
        return self.relay_weights[index % len(self.relay_weights)]


class IrCstcCode(IrDstCode):
    relay_iterations: RelayIterations = 11
    inner_iterations: InnerIterations = 5
    outer_iterations: OuterIterations = 11
    detector: Annotated[Detection, AT_THE_DESTINATION] = Field(
        "soft-sic",
        description="How the destination separates two signals: ignore, hard-sic, soft-sic, mmse, map, or iterative,"
        " which takes turns with the decoders.",
    )
    look_ahead: Annotated[int, when("scheme.detector", "iterative"), AT_THE_DESTINATION] = Field(
        0,
        ge=0,
        le=4,
        description="Further slots that an iterative destination awaits, to decode their frames alongside.",
    )
    relay_detector: Annotated[Detection, AT_A_RELAY] = Field(
        "soft-sic", description="The same at a relay, under inter-relay interference."
    )

    @property
    def length(self) -> int:
        return self.fitted(self.source_weights, max(self.setting.source_antennas, self.setting.relay_antennas))

    def relay_length(self, index: int) -> int:
        rate, relay_rate = nominal_rate(self.source_weights), nominal_rate(self._weights(index))
        if abs(relay_rate / rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"scheme.relay_weights give rate {relay_rate} and scheme.source_weights give {rate}, but the"
                " source and the relays share their slots; make the rates equal"
            )
        return self.length


class IrDst(Assembled[IrDstCode]):
    parameters_type = IrDstCode
    relay_counts = range(1, 2)
    takes_any_network = False
    protocols = ("half-duplex",)


class IrCstc(Assembled[IrCstcCode]):
    """Its iterative receivers are its own, because they know that the relay's codeword is of the frame before."""

    parameters_type = IrCstcCode
    relay_counts = range(2, 17)
    protocols = ("successive",)
    detectors_with_rounds = frozenset({"hard-sic", "soft-sic"})
    gives_soft_output = True
    takes_any_network = False

    def check(self, use: Use) -> None:
        super().check(use)
        for relay in self.setting.relays:
            self.transceiver.periods(relay)
        if self.code.channel_interleaver and "iterative" in (self.code.detector, self.code.relay_detector):
            raise ValueError("scheme.channel_interleaver: the iterative receivers of ir-cstc take none; leave it off")

    @property
    def needs_every_slot(self) -> bool:
        return self.code.detector == "iterative" or super().needs_every_slot

    def relay(self, name: str, genie: Genie | None) -> RelayRole:
        if self.code.relay_detector != "iterative":
            return super().relay(name, genie)
        return Relay(name, self.transceiver, self.rule, None, genie, JointlyHeard)

    def destination(self) -> DestinationRole:
        has_direct_link = self.setting.network.has_edge(*self.setting.flows[0][:2])
        if self.code.detector != "iterative" or not has_direct_link:
            return super().destination()
        return IterativeDestination(self.waveforms, self.code.look_ahead)
