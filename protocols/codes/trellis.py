"""The bases of codes that wrap one of `phy`'s trellis codes, or one of its iterative concatenations."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.concatenation import IterativeCode
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.codes.trellis_code import TrellisCode
from protocols.contracts.code import Code, Soft


class OnATrellis(Code):
    is_linear = True
    is_monotone = True

    @cached_property
    def trellis(self) -> TrellisCode:
        return self.lay_out()

    @abstractmethod
    def lay_out(self) -> TrellisCode: ...

    @property
    def length(self) -> int:
        return self.trellis.coded_bits

    def encode(self, bits: Bits) -> Bits:
        return self.trellis.encode(bits)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        return Soft(*self.trellis.decode(llrs))

    def decide(self, heard: Evidence) -> Decided:
        return Decided.at_once(self.trellis.decode(heard.llrs(), coded_output=False).info)


class Concatenated(Code):
    is_linear = True
    is_monotone = True

    @cached_property
    def chain(self) -> Any:
        return self.lay_out()

    @abstractmethod
    def lay_out(self) -> IterativeCode[Any]: ...

    def encode(self, bits: Bits) -> Bits:
        return self.chain.encode(bits)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        messages = (state or self.chain.first_messages(llrs)) | {"channel": llrs}
        info = self.chain.iterate(messages, np.zeros((len(llrs), self.info_bits), np.float32))
        return Soft(info, self.chain.coded_extrinsic(messages), messages)

    def observation(self, heard: Evidence) -> Any:
        return heard.llrs()
