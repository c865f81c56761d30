"""The bases of codes that fit their codeword to any length, and that have redundancy versions."""

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from phy.arrays import Llrs
from phy.codes.evidence import Evidence
from protocols.contracts.code import Code, evidence_of
from protocols.keys.needs import Needs

Chain = TypeVar("Chain")
_HARQ_ORDER = 0, 2, 3, 1
_CLEAR = np.float32(1000)


def _fraction(value: object) -> Any:
    try:
        return float(Fraction(value.replace(" ", ""))) if isinstance(value, str) else value
    except (ValueError, ZeroDivisionError):
        raise ValueError(f'give a rate such as 0.5 or "2/3", not {value}') from None


class RateMatched(Code):
    is_linear = True
    is_monotone = True

    coded_bits: int | None = Field(
        None, ge=1, le=100_000_000, description="The bits sent for a frame. Or give code_rate."
    )
    code_rate: Annotated[float | None, BeforeValidator(_fraction)] = Field(
        None,
        ge=1e-3,
        le=1,
        description='frame_bits and crc_bits over the bits sent, such as "2/3", to the nearest symbol. If neither is'
        " given, it is 1/2, or the code's own.",
    )

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.coded_bits and self.code_rate:
            raise ValueError("give either coded_bits or code_rate, not both")
        return self

    def asked_length(self, rate: float | None = None) -> int | None:
        """`rate` holds if no key says otherwise."""
        if self.coded_bits or not (rate := self.code_rate or rate):
            return self.coded_bits
        return round(self.info_bits / rate / self.constellation.bits) * self.constellation.bits

    def fitted(self, lay_out: Callable[[], Chain]) -> Chain:
        try:
            return lay_out()
        except ValueError as error:
            raise ValueError(f"scheme.{'coded_bits' if self.coded_bits else 'code_rate'}: {error}") from None


_HAS_VERSIONS = Needs(
    lambda use: use.scheme.code.has_versions, "where the codeword is punctured or repeated; give scheme.code_rate"
)
_RELAYS_ENCODE = Needs(
    lambda use: use.relays and use.scheme.code.has_versions and use["protocol.name"] != "harq",
    "with relays, a codeword that is punctured or repeated, and a protocol other than harq",
)


class WithVersions(RateMatched):
    redundancy_version: Annotated[int, _HAS_VERSIONS] = Field(
        0,
        ge=0,
        le=3,
        description="Where the source starts in the circular buffer. HARQ goes on in the order 0, 2, 3, 1.",
    )
    relay_redundancy_version: Annotated[int | None, _RELAYS_ENCODE] = Field(
        None, ge=0, le=3, description="The relays'. If not given, it is the source's."
    )

    @property
    def has_versions(self) -> bool:
        return True

    def version(self, number: int) -> Self:
        return self._versions[number % len(self._versions)]

    def relay_version(self, relay: str) -> int:
        own = self.relay_redundancy_version
        return next((n for n, code in enumerate(self._versions) if code.redundancy_version == own), 0)

    def by_version(self, heard: Evidence) -> dict[int, Llrs]:
        """All that was heard, by redundancy version."""
        return {self._versions[n].redundancy_version: own.llrs() for n, own in {0: heard, **heard.versions}.items()}

    def decodes_from(self, numbers: Collection[int]) -> bool:
        """Whether these versions give the message where there is no noise. It tries the decoder itself."""
        codes = {number: self.version(number) for number in numbers}
        versions = frozenset(code.redundancy_version for code in codes.values())
        if versions not in self._verdicts:
            ones = np.ones((1, self.info_bits), np.uint8)  # A decoder takes a bit of which it knows nothing for a 0.
            llrs = {n: np.where(code.encode(ones), -_CLEAR, _CLEAR) for n, code in codes.items()}
            self._verdicts[versions] = bool(self.decide(evidence_of(self, llrs)).bits.all())
        return self._verdicts[versions]

    @cached_property
    def _verdicts(self) -> dict[frozenset[int], bool]:
        return {}

    @cached_property
    def _versions(self) -> list[Self]:
        first = _HARQ_ORDER.index(self.redundancy_version)
        later = [_HARQ_ORDER[(first + step) % 4] for step in range(1, 4 * self.has_versions)]
        return [self, *(self.model_copy(update={"redundancy_version": version}) for version in later)]
