"""LLRs that point to a codeword, but are so small that a decoder loses what they say, or so large that it clips them.

True LLRs of a weak signal are small too, but no codeword fits them better than their size promises.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Llrs, Reals
from protocols.contracts.code import Code, evidence_of

_CLEAR = np.float32(10)
"""The size of an LLR that troubles no decoder."""
_BEYOND_CHANCE_BITS = 20


class Rescued(NamedTuple):
    bits: Bits
    fault: str | None
    """If some came from noisy LLRs at a guessed scale: whether those were too "small" or too "large"."""


def rescued(code: Code, llrs: Mapping[int, Llrs], bits: Bits) -> Rescued:
    """`bits` are the decoder's, from the LLRs of each version. Doubtful trials are tried again at another size."""
    heard, bits = _Joined(code, llrs), np.array(bits, order="C")
    values = np.hstack(list(llrs.values()))
    agreement = values * heard.signs_of(bits)
    worst = agreement.min(axis=1)
    # A decoder rightly overrules some noisy bits. It should then have a word that fits, and overrule more than dust.
    trials = np.flatnonzero((worst < 0) & ((worst > -1) | (_fit_in_bits(agreement) < code.info_bits)))
    if len(trials):
        again = heard.decided(_CLEAR * np.sign(values[trials]))
        has_every_sign = (values[trials] * heard.signs_of(again) >= 0).all(axis=1)
        bits[trials[has_every_sign]] = again[has_every_sign]
        trials = trials[~has_every_sign]

    most_information = np.square(np.tanh(values[trials] / 2)).sum(axis=1)
    are_large = np.median(abs(values[trials]), axis=1) > _CLEAR
    are_doubtful = are_large | (most_information < code.info_bits / 2)
    trials, are_large = trials[are_doubtful], are_large[are_doubtful]
    if not len(trials):
        return Rescued(bits, None)
    usual = _at_a_usual_size(values[trials], code.info_bits / values.shape[1])
    again = heard.decided(usual)
    fits = _fit_in_bits(usual * heard.signs_of(again)) > code.info_bits + _BEYOND_CHANCE_BITS
    is_better = fits & (again != bits[trials]).any(axis=1)
    bits[trials[is_better]] = again[is_better]
    if not is_better.any():
        return Rescued(bits, None)
    return Rescued(bits, "large" if are_large[is_better].all() else "small")


class _Joined:
    """The code, with its versions side by side in one row."""

    def __init__(self, code: Code, llrs: Mapping[int, Llrs]) -> None:
        self._code, self._numbers = code, list(llrs)
        self._ends = np.cumsum([own.shape[1] for own in llrs.values()])

    def signs_of(self, bits: Bits) -> NDArray[np.int8]:
        words = np.hstack([self._code.version(number).encode(bits) for number in self._numbers])
        return 1 - 2 * words.astype(np.int8)

    def decided(self, values: Llrs) -> Bits:
        parts = (np.array(part, np.float32, order="C") for part in np.hsplit(values, self._ends[:-1]))
        return self._code.decide(evidence_of(self._code, dict(zip(self._numbers, parts, strict=True)))).bits


def _fit_in_bits(agreement: Llrs) -> Reals:
    """log₂ of how much likelier a word is than a random one. By chance, the best of 2ᵏ words reaches about k."""
    return np.log2(2 / (1 + np.exp(-agreement.clip(-30, 30)))).sum(axis=1, dtype=float)


def _at_a_usual_size(values: Llrs, rate: float) -> Llrs:
    """That of BPSK at an Eb/N₀ of 3 dB, where good codes decode. Such LLRs have a variance of twice their mean."""
    mean = 8 * rate
    power = np.square(values, dtype=float).mean(axis=1, keepdims=True)
    return (values * np.sqrt((mean**2 + 2 * mean) / power)).astype(np.float32)
