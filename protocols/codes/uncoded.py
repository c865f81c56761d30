"""No code."""

from typing import Any

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from protocols.contracts.code import Code, Soft


class Uncoded(Code):
    is_linear = True
    is_monotone = True

    @property
    def length(self) -> int:
        return self.info_bits

    def encode(self, bits: Bits) -> Bits:
        return bits

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        return Soft(llrs, np.zeros_like(llrs))

    def decide(self, heard: Evidence) -> Decided:
        """The textbooks' receiver, to which their closed forms apply. Bitwise MAP is slightly better at low SNR."""
        return Decided.at_once(heard.nearest())
