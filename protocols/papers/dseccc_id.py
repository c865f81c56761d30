"""DSECCC-ID, by Butt, Ng and Hanzo: a self-concatenated source, and a relay that adds parity bits."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from phy.codes.convolutional import convolutional_code
from phy.codes.trellis_code import TrellisCode
from protocols.assembly.assembled import Assembled
from protocols.codes.self_concatenated import RecursiveCode, SelfConcatenatedSource, states_of
from protocols.keys.kinds import polynomial_doubts
from protocols.papers.distributed import Distributed, InnerIterations, OuterIterations, RelayIterations


class DsecccCode(SelfConcatenatedSource, Distributed):
    relay_polynomials: RecursiveCode = Field(
        ("7", "5"), description="The relay's recursive code, of which only the parity bits are sent, Gray-labelled."
    )
    relay_iterations: RelayIterations = 8
    inner_iterations: InnerIterations = 2
    outer_iterations: OuterIterations = 10

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        yield from polynomial_doubts("scheme.relay_polynomials", self.relay_polynomials)

    @property
    def figures(self) -> dict[str, Any]:
        """The paper's count, as it stands: at the destination it multiplies the two codes' states."""
        at_destination = self.inner_iterations * states_of(self.relay_polynomials) * self.outer_iterations
        return {"acs_operations": (self.relay_iterations + at_destination) * states_of(self.polynomials)}

    def relay_length(self, index: int) -> int:
        return self.info_bits * (len(self.relay_polynomials) - 1)

    def relay_code(self, index: int) -> TrellisCode:
        parity_only = ["0", *["1"] * (len(self.relay_polynomials) - 1)]
        code = convolutional_code(self.relay_polynomials, self.info_bits, terminated=False, puncturing=parity_only)
        code = code.behind(self.setting.interleaver("relay message", self.info_bits))
        return code.followed_by(self.setting.interleaver("relay channel", code.coded_bits))


class DsecccId(Assembled[DsecccCode]):
    parameters_type = DsecccCode
    relay_counts = range(1, 2)
    takes_any_network = False
    protocols = ("half-duplex",)
