"""5G's polar code."""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.standards.nr_polar import FEWEST_BITS, MOST_BITS, NrPolarChain
from protocols.codes.rate_matched import RateMatched
from protocols.contracts.code import Soft


class NrPolar(RateMatched):
    list_size: int = Field(8, ge=1, le=32, description="The paths that it keeps; 1 is successive cancellation.")

    @cached_property
    def chain(self) -> NrPolarChain:
        if not FEWEST_BITS <= self.info_bits <= MOST_BITS:
            raise ValueError(
                f"frame_bits: nr-polar takes {FEWEST_BITS} to {MOST_BITS} bits with crc_bits, not {self.info_bits}"
            )
        return self.fitted(lambda: NrPolarChain(self.info_bits, self.asked_length(1 / 2) or 1))

    @property
    def length(self) -> int:
        return self.chain.coded_bits

    @property
    def figures(self) -> dict[str, object]:
        return {"mother_length": self.chain.code.size, "blocks": self.chain.blocks, "coded_bits": self.length}

    def encode(self, bits: Bits) -> Bits:
        return self.chain.encode(bits)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        """A list decoder gives decisions alone."""
        return Soft(1 - 2 * self.chain.decode(llrs, self.list_size).astype(np.float32))

    def decide(self, heard: Evidence) -> Decided:
        return Decided(self.chain.decode(heard.llrs(), self.list_size), np.ones(heard.trials, np.int64))
