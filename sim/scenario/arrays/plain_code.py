"""Any code on plain arrays, with the keys that a scenario would give it."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from phy.arrays import Bits, Llrs, hard_decisions
from phy.plain import as_bits, as_llrs, shaped_like
from protocols.codes.decodable import doubts_about_decoding
from protocols.contracts.code import Code, checked_soft, evidence_of
from sim.basics.errors import InputError, warn
from sim.scenario.arrays.misscaled_llrs import rescued
from sim.scenario.building.parts import scheme_of
from sim.scenario.doubts import doubts_about
from sim.scenario.scenario import Scenario

_TRUE_SIZE = "give them their true size, which for BPSK is 4·y/N₀, as demodulate does"


class PlainCode:
    """Arrays have the shape (bits,) or (trials, bits). A positive LLR speaks for a 0."""

    def __init__(self, own: Code) -> None:
        self._own, self.frame_bits, self.coded_bits, self.figures = own, own.info_bits, own.length, own.figures

    def encode(self, bits: ArrayLike, version: int = 0) -> Bits:
        """`version` counts HARQ's transmissions from 0."""
        return shaped_like(bits, self._own.version(version).encode(as_bits(bits, self.frame_bits)))

    def decode(self, llrs: ArrayLike | Mapping[int, ArrayLike]) -> Bits:
        """From one codeword's LLRs, or from a dict with those of each `version`."""
        versions, own = llrs if isinstance(llrs, Mapping) else {0: llrs}, self._own
        rows = {n: as_llrs(values, own.version(n).length) for n, values in versions.items()}
        if len(set(map(len, rows.values()))) != 1:
            raise ValueError("give one or more versions, with the same number of trials")
        if rows.keys() != {0}:  # `code` has warned of that one.
            warn(*doubts_about_decoding(own, rows.keys()))
        bits, fault = rescued(own, rows, own.decide(evidence_of(own, rows)).bits)
        if fault:
            rescue = "so some frames were decoded at a guessed size, and others may be lost"
            warn(f"these LLRs are too {fault} to decode, {rescue}; {_TRUE_SIZE}")
        return shaped_like(next(iter(versions.values())), bits)

    def soft(self, llrs: ArrayLike) -> tuple[Llrs, Llrs | None]:
        """After all iterations: the information bits' a-posteriori LLRs, and the coded bits' extrinsic ones if any."""
        rows, state = as_llrs(llrs, self.coded_bits), None
        for _ in range(getattr(self._own, "iterations", 1)):
            info, coded, state = checked_soft(self._own, self._own.decode(rows, state), len(rows))
        bits = hard_decisions(info)
        better, fault = rescued(self._own, {0: rows}, bits)
        if (better != bits).any():
            warn(
                f"these LLRs are too {fault or 'small'} to decode, so some signs of the result are wrong; {_TRUE_SIZE}"
            )
        return shaped_like(llrs, info), None if coded is None else shaped_like(llrs, coded)

    def __repr__(self) -> str:
        return f"<{self._own.name}: {self.frame_bits} bits in {self.coded_bits}>"


def code(name: str, frame_bits: int | None = None, **keys: Any) -> PlainCode:
    """The code of a `scheme.name`, one of your own included. The `keys` are its `scheme` keys, and `seed`.

    >>> code("nr-ldpc", 100, code_rate="1/3")
    <nr-ldpc: 100 bits in 300>
    """
    given = {key if key == "seed" else f"scheme.{key}": value for key, value in keys.items()}
    scenario = Scenario.load({"scheme.name": name}, given | ({} if frame_bits is None else {"frame_bits": frame_bits}))
    if not isinstance(own := getattr(scheme_of(scenario), "code", None), Code) or scenario.topology.relays:
        raise InputError(f"{name} is no single code with bits, such as nr-ldpc or convolutional")
    if own.crc_bits:
        raise InputError("crc_bits belongs to the link, not to the code; add a CRC to your message")
    warn(*doubts_about(scenario))
    return PlainCode(own)
