"""The source of Kong, Ng, Maunder and Hanzo's irregular schemes, and their non-cooperative benchmark.

IRCC(α) → interleaver → unity-rate code → Gray mapping → Alamouti
"""

from typing import Annotated

from pydantic import AfterValidator, Field

from phy.codes.concatenation import SerialCode
from phy.codes.convolutional import unity_rate_code
from phy.codes.evidence import Evidence
from phy.codes.irregular import irregular_code, nominal_length, normalised_weights
from phy.codes.iteration import Decided
from protocols.codes.trellis import Concatenated
from protocols.keys.kinds import IterationLimit, Modulation

# fmt: off
PAPERS_ALPHA = (
    0, 0, 0, 0, 0, 0.327442, 0.186505, 0.113412, 0, 0.0885527, 0, 0.0781214, 0.0962527, 0.0114205, 0.0346015,
    0.0136955, 0.0500168,
)
PAPERS_BETA = (0, 0, 0, 0, 0.233115, 0.0158742, 0.292084, 0.220065, 0.0151108, 0, 0, 0, 0, 0, 0, 0, 0.22375)
# fmt: on


def _valid_weights(weights: tuple[float, ...]) -> tuple[float, ...]:
    normalised_weights(weights)
    return weights


Weights = Annotated[tuple[float, ...], AfterValidator(_valid_weights)]


class IrregularSource(Concatenated):
    modulation: Modulation = "qpsk"
    source_weights: Weights = Field(
        PAPERS_ALPHA, description="α: the share of the source's coded bits in each subcode, rates 0.10 to 0.90."
    )

    @property
    def length(self) -> int:
        return self.fitted(self.source_weights, self.setting.source_antennas)

    def fitted(self, weights: Weights, antennas: int) -> int:
        """The nominal length of an IRCC, rounded up to whole space-time blocks."""
        block = self.constellation.bits * antennas
        return -(-nominal_length(weights, self.info_bits) // block) * block

    def lay_out(self) -> SerialCode:
        bits = self.length
        outer = irregular_code(self.source_weights, self.info_bits, bits)
        return SerialCode(outer, unity_rate_code(bits).behind(self.setting.interleaver("source", bits)))


class IrregularCode(IrregularSource):
    iterations: IterationLimit = Field(11, description="The most iterations between the two decoders.")

    def decide(self, heard: Evidence) -> Decided:
        return self.chain.decode(heard.llrs(), self.iterations)
