"""Distributed soft coding (DISC) over parallel relays, by Li, Rahman, Ng and Vucetic, and its rivals."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, field_validator

from phy.codes.convolutional import convolutional_code, trellis_of
from phy.codes.distance import FreeDistance, free_distance, is_catastrophic
from phy.codes.trellis_code import TrellisCode
from phy.modem.constellation import CONSTELLATIONS
from phy.modem.modem import Modem
from phy.soft_relaying import estimate_snr
from protocols.contracts.channel import Fading
from protocols.contracts.protocol import Job
from protocols.contracts.roles import DestinationRole, Genie, RelayRole, SourceRole
from protocols.contracts.schedules import Schedule
from protocols.contracts.scheme import Memory, Scheme
from protocols.contracts.setting import Setting
from protocols.fixed.half_duplex import HalfDuplex
from protocols.keys.kinds import Parameters, Polynomials, polynomial_doubts
from protocols.keys.needs import Needs, when
from protocols.papers.disc_codes import TABLE
from protocols.papers.disc_roles import ParallelRelay, StreamCombiner, UncodedSource
from topologies.network import DESTINATION, SOURCE, Network, power_of

_CODED = when("scheme.relaying", "disc", "df")
_FROM_THE_TABLE = Needs(lambda use: not use["scheme.polynomials"], "without scheme.polynomials")


class DiscParameters(Parameters):
    relaying: Literal["disc", "sir", "df", "af", "sdf"] = Field(
        "disc",
        description="disc: soft encoding. sir: soft estimates, uncoded. df: hard decisions, encoded. af: amplified"
        " samples. sdf: as sir, with hard and soft errors modelled apart.",
    )
    states: Annotated[int, _CODED, _FROM_THE_TABLE] = Field(
        4, description="For disc and df: picks the paper's code for this many relays; 2, 4, 8 …"
    )
    polynomials: Annotated[Polynomials, _CODED] = Field(
        (), description="One octal feed-forward generator a relay, in place of states."
    )
    pairing: Annotated[Literal["optimal", "reversed", "given"], _CODED] = Field(
        "optimal",
        description="optimal gives the heaviest generator to the relay with the best g_sr; given keeps the order.",
    )
    reliability: Annotated[Literal["measured", "estimated"], when("scheme.relaying", "disc", "sir", "sdf")] = Field(
        "measured",
        description="How a relay learns α. measured: from the true bits, as in the paper; a genie. estimated: the mean"
        " square of its soft estimates.",
    )
    llr_limit: float | None = Field(
        None,
        gt=0,
        description="If given, the destination clips each relay's LLRs here. In fading that costs diversity.",
    )

    @field_validator("polynomials")
    @classmethod
    def _is_no_catastrophe(cls, polynomials: tuple[str, ...]) -> tuple[str, ...]:
        if polynomials and is_catastrophic(trellis_of(polynomials, recursive=False)):
            raise ValueError("the code is catastrophic, because its generators share a factor; change one of them")
        return polynomials

    def doubts(self) -> Iterator[str]:
        return polynomial_doubts("scheme.polynomials", self.polynomials)


class Disc(Scheme[DiscParameters]):
    parameters_type = DiscParameters
    relay_counts = range(1, 17)
    takes_any_network = False

    def __init__(self, parameters: DiscParameters, setting: Setting) -> None:
        super().__init__(parameters, setting)
        self.source_modem = Modem(CONSTELLATIONS["bpsk"], setting.source_antennas, setting.frame_bits)
        self.is_coded = parameters.relaying in ("disc", "df")
        self.generators = self._paired(self._polynomials()) if self.is_coded else dict.fromkeys(setting.relays, "1")
        self.trellis = trellis_of(list(self.generators.values()), recursive=False) if self.is_coded else None
        self.memory = self.trellis.memory if self.trellis else 0
        self.taps = dict(zip(setting.relays, self.trellis.coded_taps if self.trellis else [1] * 16, strict=False))

    def _polynomials(self) -> list[str]:
        keys, relays = self.parameters, len(self.setting.relays)
        if keys.polynomials:
            if len(keys.polynomials) != relays:
                raise ValueError(
                    f"scheme.polynomials: give one for each of {relays} relays, not {len(keys.polynomials)}"
                )
            return list(keys.polynomials)
        if relays not in TABLE:
            raise ValueError(f"scheme.polynomials: the paper has codes for 2 to 4 relays; give your own for {relays}")
        if keys.states not in TABLE[relays]:
            raise ValueError(f"scheme.states: for {relays} relays, give one of {', '.join(map(str, TABLE[relays]))}")
        return TABLE[relays][keys.states].split()

    def _paired(self, polynomials: list[str]) -> dict[str, str]:
        """Theorem 3, on the average gains."""
        pairing, setting = self.parameters.pairing, self.setting
        if pairing == "given":
            return dict(zip(setting.relays, polynomials, strict=True))
        lightest_first = sorted(polynomials, key=lambda octal: int(octal, 8).bit_count())
        order = sorted(setting.relays, key=lambda relay: float(f"{setting.network.edges[SOURCE, relay]['gain']:.9g}"))
        order = order if pairing == "optimal" else order[::-1]
        return {relay: lightest_first[order.index(relay)] for relay in setting.relays}

    @property
    def genies(self) -> tuple[str, ...]:
        is_soft = self.parameters.relaying in ("disc", "sir", "sdf")
        return ("scheme.reliability=measured",) if is_soft and self.parameters.reliability == "measured" else ()

    @cached_property
    def distance(self) -> FreeDistance:
        return free_distance(self.trellis) if self.trellis else FreeDistance(len(self.setting.relays), 1)

    @property
    def figures(self) -> dict[str, object]:
        return {
            "generators": list(self.generators.values()),
            "generator_weights": [taps.bit_count() for taps in self.taps.values()],
            "free_distance": self.distance.distance,
        }

    def approximate_ber(self, network: Network, fading: Fading, snr: float) -> float | None:
        """Equation (23): for disc and sir, over AWGN, at high SNR."""
        if self.parameters.relaying not in ("disc", "sir") or fading.fades:
            return None
        exponent = 0.0
        for relay, taps in self.taps.items():
            first, second = (
                min(snr * power_of(network, a) * network.edges[a, b]["gain"] * network.nodes[b]["antennas"], 1e12)
                for a, b in ((SOURCE, relay), (relay, DESTINATION))
            )
            exponent += 1 / (1 / (taps.bit_count() * second) + 1 / estimate_snr(first))
        return min(0.5, 0.5 * self.distance.bit_errors * math.exp(-exponent))

    def adapt_network(self, network: Network, snr: float) -> Network:
        """With no direct link there is no triangle, so any gains will do."""
        network.remove_edges_from([(SOURCE, DESTINATION)])
        network.graph["warnings"] = []
        return network

    @cached_property
    def code(self) -> TrellisCode | None:
        polynomials = list(self.generators.values())
        return convolutional_code(polynomials, self.setting.frame_bits, recursive=False) if self.is_coded else None

    def carries_over(self, *, at_relay: bool) -> Memory:
        return "nothing" if type(self) is Disc else "everything"

    def schedule(self, frames: int) -> Schedule:
        def periods(node: str) -> int:
            return self.source_modem.periods if node == SOURCE else self.setting.frame_bits + self.memory

        network = self.adapt_network(self.setting.network.copy(), 1)
        return HalfDuplex(name="half-duplex").schedule(Job(frames, self.setting.flows, network, periods))

    def send_antennas(self, node: str) -> int:
        return self.setting.source_antennas if node == SOURCE else 1

    def source(self) -> SourceRole:
        return UncodedSource(self.source_modem)

    def relay(self, name: str, genie: Genie | None) -> RelayRole:
        return ParallelRelay(self.parameters.relaying, self.source_modem, self.taps[name], self.memory, genie)

    def destination(self) -> DestinationRole:
        return StreamCombiner(self.setting.relays, self.code, self.parameters.llr_limit or math.inf)
