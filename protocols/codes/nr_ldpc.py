"""5G's LDPC code."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.interleaver import Interleaver
from phy.codes.iteration import Decided
from phy.standards.nr_ldpc import NrLdpcChain
from protocols.codes.ldpc import BeliefPropagation
from protocols.codes.rate_matched import WithVersions
from protocols.contracts.code import Soft


class NrLdpc(BeliefPropagation, WithVersions):
    base_graph: Literal[1, 2] | None = Field(None, description="1 or 2. If not given, the standard's choice.")
    transport_crc: bool | None = Field(
        None,
        description="Whether to add the standard's CRC of 16 or 24 bits. If not given, only with several blocks.",
    )

    @cached_property
    def chain(self) -> NrLdpcChain:
        sizes = self.info_bits, self.asked_length(1 / 2) or 1, self.constellation.bits
        return self.fitted(lambda: NrLdpcChain(*sizes, self.base_graph, self.transport_crc))

    @property
    def length(self) -> int:
        return self.chain.coded_bits

    @property
    def figures(self) -> dict[str, Any]:
        chain = self.chain
        return {"base_graph": chain.graph, "lifting": chain.lifting, "blocks": chain.blocks, "coded_bits": self.length}

    def encode(self, bits: Bits) -> Bits:
        return self.chain.encode(bits, self.redundancy_version)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        chain, version = self.chain, self.redundancy_version
        decoder, totals = self.decoder_of(chain.matrix(chain.rows([version]))), chain.gathered({version: llrs})
        posteriors, state = decoder.step(totals, state)
        extrinsic, by_trial = (each.reshape(len(llrs), -1) for each in (decoder.extrinsic(state), totals))
        coded = chain.sent(version, totals.shape[1]).extrinsic(extrinsic, by_trial, llrs)
        return Soft(chain.message(posteriors), coded, state)

    def decide(self, heard: Evidence) -> Decided:
        chain, llrs = self.chain, self.by_version(heard)
        decoder = self.decoder_of(chain.matrix(chain.rows(llrs)))
        bits, iterations = decoder.decide(chain.gathered(llrs), self.iterations, chain.block_bits)
        return Decided(chain.message(bits), iterations.reshape(heard.trials, -1).max(axis=1))

    def interleaver(self, version: int) -> Interleaver | None:
        """The standard's QAM labels take the two axes in turn, and ours take one after the other."""
        bits = self.constellation.bits
        if self.is_interleaved or bits < 4:
            return super().interleaver(version)
        order = np.arange(self.length, dtype=np.int32)
        symbols = order[: self.length // bits * bits].reshape(-1, bits)
        symbols[:] = np.c_[symbols[:, ::2], symbols[:, 1::2]]
        return Interleaver(order)
