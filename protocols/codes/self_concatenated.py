"""SECCC and SECCC-ID, by Butt, Ng and Hanzo."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from phy.codes.convolutional import convolutional_code, trellis_of
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.codes.self_concatenated import SelfConcatenatedCode
from phy.codes.trellis_code import TrellisCode
from phy.modem.constellation import CONSTELLATIONS, SET_PARTITIONED, Constellation
from phy.modem.modem import Modem
from protocols.codes.trellis import Concatenated
from protocols.keys.kinds import IterationLimit, Modulation, Polynomials, polynomial_doubts
from protocols.keys.needs import Needs, unless

ALTERNATE = "alternate"


def _recursive(polynomials: tuple[str, ...]) -> tuple[str, ...]:
    trellis_of(polynomials, recursive=True)
    return polynomials


def _share(value: Any) -> str:
    if value == ALTERNATE:
        return ALTERNATE
    try:
        share = Fraction(str(value).replace(" ", ""))
    except (ValueError, ZeroDivisionError):
        share = Fraction(0)
    if not 0 < share <= 1:
        raise ValueError(f'give the share of the bits that is kept, above 0 and at most 1, such as "3/4", not {value}')
    return str(share)


RecursiveCode = Annotated[Polynomials, AfterValidator(_recursive)]


class SelfConcatenatedSource(Concatenated):
    modulation: Modulation = "qpsk"
    channel_interleaver: Annotated[bool, Needs(lambda _: False, "for a code that has none, as this one always has")] = (
        Field(False, description="This code always has one.")
    )
    mapping: Annotated[Literal["gray", "set-partition"], unless("scheme.modulation", "bpsk")] = Field(
        "gray",
        description="The source's labels. With set-partition, the decoder iterates with the demapper (SECCC-ID).",
    )
    polynomials: RecursiveCode = Field(
        ("13", "15"), description="The recursive constituent code; octal, feedback first."
    )
    puncturing: Annotated[str, BeforeValidator(_share)] = Field(
        "3/4",
        description="R₂: the share of the constituent's output bits that is sent, chosen at random. Or"
        " alternate: the message and the copy's parity bits.",
    )

    @field_validator("puncturing")
    @classmethod
    def _leaves_the_message(cls, share: str, info: ValidationInfo) -> str:
        streams = len(info.data.get("polynomials", ()))
        if streams and share != ALTERNATE and 2 * streams * Fraction(share) < 1:
            raise ValueError(f"{share} sends fewer bits than the message has; keep at least 1/{2 * streams}")
        return share

    def doubts(self) -> Iterator[str]:
        return polynomial_doubts("scheme.polynomials", self.polynomials)

    @property
    def is_interleaved(self) -> bool:
        return False

    @property
    def constellation(self) -> Constellation:
        return (CONSTELLATIONS if self.mapping == "gray" else SET_PARTITIONED)[self.modulation]

    @property
    def length(self) -> int:
        """The tail competes for the nominal number of bits, so it does not change the rate."""
        share = Fraction("1/2" if self.puncturing == ALTERNATE else self.puncturing)
        return math.ceil(2 * self.info_bits * len(self.polynomials) * share)

    def constituent(self) -> TrellisCode:
        if self.puncturing != ALTERNATE:
            return convolutional_code(self.polynomials, 2 * self.info_bits)
        patterns = ["10", *["01"] * (len(self.polynomials) - 1)]
        return convolutional_code(self.polynomials, 2 * self.info_bits, terminated=False, puncturing=patterns)

    def lay_out(self) -> SelfConcatenatedCode:
        constituent, modem = self.constituent(), Modem(self.constellation, 1, self.length)
        copy = self.setting.interleaver("copy", self.info_bits)
        channel = self.setting.interleaver("source", constituent.coded_bits)
        return SelfConcatenatedCode.of(constituent, copy, channel, modem, with_demapper=self.mapping != "gray")

    def observation(self, heard: Evidence) -> Any:
        """Symbols where it has them, so that it can iterate with the demapper."""
        return heard.matched if heard.matched and heard.detected is None else heard.llrs()


def states_of(polynomials: tuple[str, ...]) -> int:
    return trellis_of(polynomials, recursive=True).states


class Seccc(SelfConcatenatedSource):
    iterations: IterationLimit = Field(40, description="The most passes of the decoder.")

    @property
    def figures(self) -> dict[str, object]:
        return {"acs_operations": self.iterations * states_of(self.polynomials)}

    def decide(self, heard: Evidence) -> Decided:
        return self.chain.decode(self.observation(heard), self.iterations)
