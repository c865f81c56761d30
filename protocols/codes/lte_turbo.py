"""LTE's turbo code."""

from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from phy.arrays import CERTAIN, Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.standards.lte_turbo import LteTurboChain
from phy.trellis.domains import MAX_LOG, PRODUCTS
from phy.turbo.decoder import TurboDecoder
from protocols.codes.rate_matched import WithVersions
from protocols.contracts.code import Soft
from protocols.keys.kinds import IterationLimit
from protocols.keys.needs import when


class LteTurbo(WithVersions):
    decoder: Literal["map", "max-log"] = Field("map", description="The exact map, or max-log.")
    scaling: Annotated[float, when("scheme.decoder", "max-log")] = Field(
        0.75, gt=0, le=1, description="The factor on max-log's extrinsic LLRs."
    )
    iterations: IterationLimit = Field(8, description="The most. Each runs both decoders.")

    @cached_property
    def chain(self) -> LteTurboChain:
        return self.fitted(lambda: LteTurboChain(self.info_bits, self.asked_length(), self.constellation.bits))

    @cached_property
    def block(self) -> TurboDecoder:
        if self.decoder == "map":
            return TurboDecoder(self.chain.layout, PRODUCTS)
        return TurboDecoder(self.chain.layout, MAX_LOG, self.scaling)

    @property
    def length(self) -> int:
        return self.chain.coded_bits

    @property
    def has_versions(self) -> bool:
        return not self.chain.is_whole

    @property
    def figures(self) -> dict[str, Any]:
        return {"block_size": self.chain.size, "blocks": self.chain.blocks, "coded_bits": self.length}

    def encode(self, bits: Bits) -> Bits:
        return self.chain.encode(bits, self.redundancy_version)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        words = self.chain.gathered({self.redundancy_version: llrs})
        turn = self.block.step(words, state)
        extrinsic, totals = (each.reshape(len(llrs), -1) for each in (turn.word, words))
        coded = self.chain.sent(self.redundancy_version).extrinsic(extrinsic, totals.clip(-CERTAIN, CERTAIN), llrs)
        return Soft(self.chain.message(turn.info), coded, turn.state)

    def decide(self, heard: Evidence) -> Decided:
        bits, iterations = self.block.decide(self.chain.gathered(self.by_version(heard)), self.iterations)
        return Decided(self.chain.message(bits), iterations.reshape(heard.trials, -1).max(axis=1))
