"""The LDPC code of any parity-check matrix, and the keys of belief propagation."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.ldpc.decoder import Decoder
from phy.ldpc.encoder import Encoder, encoder_of
from phy.ldpc.matrix import Matrix, unpacked
from protocols.codes.rate_matched import RateMatched
from protocols.contracts.code import Soft
from protocols.keys.kinds import IterationLimit
from protocols.keys.needs import when

# A (3,6)-regular code of girth 8, from a random search. Each row of blocks has its columns and their shifts.
_DEFAULT = (
    {0: 16, 4: 4, 5: 5, 7: 31, 10: 41, 12: 4},
    {0: 48, 3: 27, 6: 37, 8: 46, 14: 23, 15: 47},
    {2: 62, 9: 8, 10: 23, 11: 24, 12: 6, 14: 49},
    {1: 56, 4: 47, 5: 62, 6: 37, 8: 3, 9: 25},
    {3: 55, 5: 20, 7: 42, 10: 28, 13: 37, 15: 37},
    {0: 14, 2: 7, 4: 44, 7: 24, 8: 39, 11: 32},
    {1: 18, 6: 59, 9: 17, 11: 56, 13: 26, 15: 14},
    {1: 10, 2: 27, 3: 29, 12: 59, 13: 2, 14: 24},
)


class BeliefPropagation(RateMatched):
    decoder: Literal["sum-product", "min-sum"] = Field("sum-product", description="sum-product, or the faster min-sum.")
    order: Literal["layered", "flooding"] = Field(
        "layered", description="layered uses each check's news at once; flooding needs about twice the iterations."
    )
    scaling: Annotated[float, when("scheme.decoder", "min-sum")] = Field(
        0.75, gt=0, le=1, description="The factor on min-sum's messages."
    )
    iterations: IterationLimit = Field(20, description="The most. A frame stops once all its checks are met.")

    def decoder_of(self, matrix: Matrix) -> Decoder:
        return _decoder(matrix, self.decoder, self.order, self.scaling)


_decoder = lru_cache(maxsize=16)(Decoder)


class Ldpc(BeliefPropagation):
    matrix: str | None = Field(
        None,
        description="An alist or quasi-cyclic file, or in Python an array. The scenario keeps its content, and"
        " frame_bits follows from it. If not given, a (3,6)-regular code of 1,024 bits.",
    )

    @field_validator("matrix")
    @classmethod
    def _has_an_encoder(cls, packed: str | None) -> str | None:
        _parts(packed)
        return packed

    @property
    def fixed_bits(self) -> int:
        return len(_parts(self.matrix)[1].info_at)

    @cached_property
    def length(self) -> int:
        length = len(_parts(self.matrix)[0].sent)
        if abs((self.asked_length() or length) - length) > self.constellation.bits * (not self.coded_bits):
            raise ValueError(
                f"scheme.{'coded_bits' if self.coded_bits else 'code_rate'}: this matrix sends {length} bits for"
                f" {self.fixed_bits}, and has no rate matching; leave the key out"
            )
        return length

    @property
    def figures(self) -> dict[str, object]:
        return {
            "info_bits": self.fixed_bits,
            "coded_bits": self.length,
            "checks": _parts(self.matrix)[0].expanded.shape[0],
        }

    def encode(self, bits: Bits) -> Bits:
        matrix, encoder = _parts(self.matrix)
        return encoder.encode(bits, matrix.sent)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        matrix, encoder = _parts(self.matrix)
        posteriors, state = self.decoder_of(matrix).step(self._unpunctured(llrs), state)
        return Soft(posteriors[:, encoder.info_at], self.decoder_of(matrix).extrinsic(state)[:, matrix.sent], state)

    def decide(self, heard: Evidence) -> Decided:
        matrix, encoder = _parts(self.matrix)
        wanted = int(encoder.info_at[-1]) + 1
        bits, iterations = self.decoder_of(matrix).decide(self._unpunctured(heard.llrs()), self.iterations, wanted)
        return Decided(bits if wanted == self.fixed_bits else bits.take(encoder.info_at, axis=1), iterations)

    def doubts(self) -> Iterator[str]:
        matrix = _parts(self.matrix)[0]
        if len(unchecked := np.setdiff1d(np.arange(matrix.shape[1]), matrix.edges[:, 1])):
            yield f"scheme.matrix: column {unchecked[0] * matrix.lifting + 1} is in no check, so it is unprotected"

    def _unpunctured(self, llrs: Llrs) -> Llrs:
        matrix = _parts(self.matrix)[0]
        if len(matrix.sent) == matrix.columns:
            return np.require(llrs, np.float32, ["C", "W"])
        whole = np.zeros((len(llrs), matrix.columns), np.float32)
        whole[:, matrix.sent] = llrs
        return whole


@lru_cache(maxsize=8)
def _parts(packed: str | None) -> tuple[Matrix, Encoder]:
    edges = [(row, *edge) for row, own in enumerate(_DEFAULT) for edge in own.items()]
    matrix = Matrix.checked((8, 16), edges, 64) if packed is None else unpacked(packed)
    return matrix, encoder_of(matrix)
