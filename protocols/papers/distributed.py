"""What the papers' distributed codes share: each relay sends a trellis codeword of its own."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated

from pydantic import Field

from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.codes.trellis_code import TrellisCode
from protocols.codes.trellis import Concatenated, OnATrellis
from protocols.contracts.code import Code
from protocols.keys.kinds import IterationLimit
from protocols.keys.needs import unless

RelayIterations = Annotated[
    IterationLimit, unless("scheme.relaying", "perfect"), Field(description="The most iterations at a relay.")
]
InnerIterations = Annotated[
    IterationLimit, Field(description="The most iterations of the source's decoder in each outer iteration.")
]
OuterIterations = Annotated[
    IterationLimit, Field(description="The most exchanges between the source's and the relay's codes.")
]


class Distributed(Concatenated):
    """Version k is the codeword of the k-th relay. The destination iterates between that and the source's."""

    relay_iterations: RelayIterations
    inner_iterations: InnerIterations
    outer_iterations: OuterIterations

    @abstractmethod
    def relay_length(self, index: int) -> int: ...

    @abstractmethod
    def relay_code(self, index: int) -> TrellisCode: ...

    def relay_version(self, relay: str) -> int:
        return 1 + self.setting.relays.index(relay)

    def version(self, number: int) -> Code:
        return self.relay_codes[number - 1] if number else self

    @cached_property
    def relay_codes(self) -> list["_Relayed"]:
        codes = [
            _Relayed(name=self.name, modulation=self.modulation).built_for(self.setting) for _ in self.setting.relays
        ]
        for index, code in enumerate(codes):
            vars(code)["origin"] = self, index
        return codes

    def decide(self, heard: Evidence) -> Decided:
        if not heard.versions:
            return self.chain.decode(self.observation(heard), self.relay_iterations)
        ((number, relayed),) = heard.versions.items()
        relay_code, limits = self.relay_codes[number - 1].trellis, (self.inner_iterations, self.outer_iterations)
        return self.chain.decode_with(self.observation(heard), relay_code, relayed.llrs(), *limits)


class _Relayed(OnATrellis):
    @cached_property
    def origin(self) -> tuple[Distributed, int]:
        raise AttributeError("it is set by the code that it belongs to")

    @property
    def length(self) -> int:
        return self.origin[0].relay_length(self.origin[1])

    def lay_out(self) -> TrellisCode:
        return self.origin[0].relay_code(self.origin[1])
