"""A convolutional code."""

from collections.abc import Iterator
from functools import lru_cache

from pydantic import Field, ValidationInfo, field_validator

from phy.codes.convolutional import convolutional_code, puncturing_period, trellis_of
from phy.codes.distance import has_silent_loop
from phy.codes.trellis_code import TrellisCode
from protocols.codes.trellis import OnATrellis
from protocols.keys.kinds import BitPatterns, Polynomials, polynomial_doubts


class Convolutional(OnATrellis):
    recursive: bool = Field(True, description="true: systematic, with the first polynomial as feedback.")
    polynomials: Polynomials = Field(("13", "15"), description="Octal; the most significant bit is D⁰. Memory 1 to 10.")
    puncturing: BitPatterns = Field(
        (), description='One pattern for each polynomial, such as ["11", "10"]; 1 is sent. Empty sends all.'
    )
    terminated: bool = Field(True, description="Whether a tail returns the encoder to state 0.")

    @field_validator("polynomials")
    @classmethod
    def _make_a_trellis(cls, polynomials: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        trellis_of(polynomials, recursive=info.data.get("recursive", False))
        return polynomials

    @field_validator("puncturing")
    @classmethod
    def _fit_the_polynomials(cls, patterns: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        puncturing_period(patterns, len(info.data.get("polynomials", patterns)))
        return patterns

    def lay_out(self) -> TrellisCode:
        options = {"recursive": self.recursive, "terminated": self.terminated}
        return convolutional_code(self.polynomials, self.info_bits, puncturing=self.puncturing, **options)

    def doubts(self) -> Iterator[str]:
        yield from polynomial_doubts("scheme.polynomials", self.polynomials)
        if _is_catastrophic(self.polynomials, self.recursive, self.puncturing):
            yield (
                "this code is catastrophic: a few errors on the air can spoil much of a frame. Change"
                f" scheme.{'puncturing or scheme.' * bool(self.puncturing)}polynomials"
            )


@lru_cache(maxsize=64)
def _is_catastrophic(polynomials: tuple[str, ...], recursive: bool, puncturing: tuple[str, ...]) -> bool:
    return has_silent_loop(
        trellis_of(polynomials, recursive=recursive), puncturing_period(puncturing, len(polynomials))
    )
