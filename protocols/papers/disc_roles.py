"""The relays and the destination of distributed soft coding."""

from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Bits, Llrs, Reals, Samples
from phy.codes.iteration import Decided
from phy.codes.trellis_code import TrellisCode
from phy.modem.matching import Matched, matched_filter
from phy.modem.modem import Modem
from phy.soft_relaying import (
    Component,
    Reliability,
    at_unit_power,
    encoded_reliability,
    relayed_llrs,
    soft_encode,
    soft_estimates,
    split_reliability,
)
from protocols.contracts.roles import Decisions, Genie
from protocols.contracts.signals import Burst, Reception


@dataclass(frozen=True)
class UncodedSource:
    modem: Modem

    def send(self, bits: Bits) -> Samples:
        return self.modem.modulate(bits)


@dataclass
class ParallelRelay:
    """It sends from one antenna, with its reliability in the header. Its decisions are only for the record."""

    relaying: str
    source_modem: Modem
    taps: int
    memory: int
    genie: Genie | None
    _held: dict[int, Burst] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Decisions:
        (arrival,), bits = reception.wanted, self.source_modem.coded_bits
        correlation, energy = matched_filter(reception.samples, arrival.channel)
        matched = Matched(correlation[:, :bits], energy[:, :bits])
        llrs = 4 * matched.correlation.real.astype(np.float32)
        symbols, reliability = _amplified(matched) if self.relaying == "af" else self._encoded(llrs, arrival.frame)
        self._held[arrival.frame] = Burst(symbols.astype(np.complex64)[:, None], reliability)
        return {arrival.frame: Decided.at_once(llrs)}

    def forward(self, frame: int) -> Burst:
        return self._held.pop(frame)

    def _encoded(self, llrs: np.ndarray, frame: int) -> tuple[Reals, Reliability]:
        if self.relaying == "df":
            return soft_encode(np.copysign(1, llrs), self.taps, self.memory), (Component(1.0, 1.0, 0.0),)
        estimates, correctness = soft_estimates(llrs, self.genie(frame) if self.genie else None)
        if self.relaying == "sdf":
            return at_unit_power(estimates, split_reliability(estimates, correctness))
        reliability = encoded_reliability(estimates, correctness, self.taps.bit_count())
        return at_unit_power(soft_encode(estimates, self.taps, self.memory), reliability)


def _amplified(matched: Matched) -> tuple[np.ndarray, Reliability]:
    """The samples, turned to phase 0 and scaled to unit power. The imaginary part is noise, and is sent too."""
    energy = np.maximum(matched.energy, np.finfo(float).tiny)
    amplified = matched.correlation / np.sqrt(energy * (1 + energy))
    return amplified, (Component(1.0, np.sqrt(energy / (1 + energy)), 0.5 / (1 + energy)),)


@dataclass
class StreamCombiner:
    """Decodes the relays' streams as one codeword once the last has come; without a code it adds them."""

    relays: tuple[str, ...]
    code: TrellisCode | None
    llr_limit: float
    _streams: dict[str, Llrs] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Decisions:
        (arrival,) = reception.wanted
        self._streams[arrival.sender] = relayed_llrs(matched_filter(reception.samples, arrival.channel), arrival.header)
        if len(self._streams) < len(self.relays):
            return {}
        streams = [self._streams.pop(relay).clip(-self.llr_limit, self.llr_limit) for relay in self.relays]
        if self.code is None:
            return {arrival.frame: Decided.at_once(np.sum(streams, axis=0))}
        codeword = np.stack(streams, axis=-1).reshape(len(reception.samples), -1)
        return {arrival.frame: Decided.at_once(self.code.decode(codeword, coded_output=False).info)}
