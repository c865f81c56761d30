"""The `scheme` keys that go with every code."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from phy.detection.detectors import Detector
from protocols.contracts.precoder import ALAMOUTI
from protocols.keys.kinds import Parameters
from protocols.keys.needs import WITH_RELAYS, Needs

AT_THE_DESTINATION = Needs(
    lambda use: use.overlaps(at_relay=False),
    "where signals overlap at the destination, as with protocol.name = successive, a direct link and 2 or more frames",
)
AT_A_RELAY = Needs(
    lambda use: use.overlaps(at_relay=True) and use.scheme.rule.decodes and use.relays_listen,
    "where signals overlap at a relay that decodes, as with protocol.name = successive and"
    " topology.inter_relay_interference = true",
)
_WITH_ITS_CRC = Needs(
    lambda use: use["scheme.detector"] != "subtract" or AT_THE_DESTINATION.holds(use),
    "where signals overlap at the destination; all that subtract does here is to ask for a CRC",
)
_FOR_THE_OUTAGE = Needs(lambda use: "secrecy_outage" in (use["measures"] or ()), "with secrecy_outage in measures")
Detection = Literal[Detector, "iterative"]


class LinkKeys(Parameters):
    is_monotone: ClassVar[bool] = False
    """A promise to importance sampling: only noise makes its frames fail, and less so at a higher SNR."""

    relaying: Annotated[
        str,
        Needs(
            lambda use: use.relays or not (use.scheme.rule.needs_check and use.scheme.crc.bits),
            "with topology.relays above 0; all that it does here is to ask for a CRC",
        ),
        WITH_RELAYS,
        Needs(
            lambda use: (
                not use.scheme.protocol.reacts
                or (use.scheme.protocol.relaying_rules and use["protocol.exchange"] != "analog")
            ),
            "for a protocol that leaves it to the rule what a relay does, as half-duplex does;"
            " here it can only ask for a CRC",
        ),
    ] = Field(
        "df",
        description="What a relay does. df: it sends what it decoded, right or wrong. selective: only if its CRC"
        " passed. incremental: and only while the destination's fails. best-relay: of those that passed, only the one"
        " with the best link onward. af: it amplifies to its full power. fixed-gain: to that power on average."
        " compress: for ideal, Wyner-Ziv coding. perfect: df with a genie. Or a rule of your own.",
    )
    precoding: str = Field(
        ALAMOUTI,
        description="How a node sends from several antennas. alamouti: from two, with no knowledge of the channel."
        " beamforming: along the strongest direction to its listener. antenna-selection: from the best one. Or a"
        " precoder of your own.",
    )
    secrecy_rate: Annotated[float | None, _FOR_THE_OUTAGE] = Field(
        None,
        ge=0,
        le=100,
        description="The target of the measure secrecy_outage, in bits a symbol period. Else any rate above 0.",
    )
    detector: Annotated[Literal[Detection, "subtract"] | None, _WITH_ITS_CRC, AT_THE_DESTINATION] = Field(
        None,
        description="How the destination separates overlapping signals: ignore, mmse, hard-sic, soft-sic, map;"
        " iterative, which takes turns with the decoders; or subtract, which also takes away each frame that passes"
        " its CRC. If not given, map where it is small enough, else soft-sic.",
    )
    relay_detector: Annotated[Detection | None, AT_A_RELAY] = Field(
        None, description="The same at a relay, but for subtract."
    )
