"""The transceiver of the ideal code, which decodes once it has gathered enough mutual information.

It sends no waveform. In place of its bits a frame has one flag, which is 1 if the frame is wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Bits, Reals
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from phy.information.sinr import added, aligned, ratio, sinr, times
from protocols.contracts.roles import Arrival, Burst, Reception, Trials
from protocols.contracts.setting import Setting
from protocols.contracts.transceiver import Copy, Gathered, Label, Transceiver, overlap

_ROUNDING = 1e-6  # Channels are float32.


class Certainty(Crc):
    """The ideal code always knows whether it has decoded."""

    can_tell = True

    def passes(self, frames: Bits) -> Trials:
        return frames[:, 0] == 0


@dataclass
class _Slot:
    arrivals: Sequence[Arrival]
    detector: str
    listener: str
    rate: float
    removed: dict[int, Trials] = field(default_factory=dict)

    def label(self, place: int) -> Label:
        header = self.arrivals[place].header
        return header if isinstance(header, Label) else Label()

    def copy(self, place: int) -> Reals:
        """Its SINR. With hard-sic, the others that can be decoded are removed first."""
        if self.detector == "hard-sic" and overlap(self.arrivals):
            others = [n for n, arrival in enumerate(self.arrivals) if n != place and arrival.sender != self.listener]
            for _ in others:
                before = sum(map(np.count_nonzero, self.removed.values()))
                for other in others:
                    self.remove(other, _suffices(_information(self._sinr(other)), self.rate))
                if before == sum(map(np.count_nonzero, self.removed.values())):
                    break
        return self._sinr(place)

    def remove(self, place: int, trials: Trials) -> None:
        self.removed[place] = self.removed.get(place, False) | trials

    def _sinr(self, place: int) -> Reals:
        arrivals = enumerate(self.arrivals) if overlap(self.arrivals) else ()
        others = [(arrival.channel, self._power(n)) for n, arrival in arrivals if n != place]
        own, label = sinr(self.arrivals[place].channel, others, is_mmse=self.detector != "ignore"), self.label(place)
        if np.isscalar(label.noise):
            return own if label.gain else 0 * own
        return ratio(times(own, np.square(label.gain)), 1 + times(own, np.asarray(label.noise)))

    def _power(self, place: int) -> Reals:
        """Removing an amplified signal leaves the noise that came with it."""
        if place not in self.removed:
            return np.ones((1, 1))
        return np.where(self.removed[place][:, None], self.label(place).noise, 1.0)


class Outage(Transceiver):
    has_waveforms = False
    crc = Certainty()

    def __init__(self, rate: float, periods: int, setting: Setting) -> None:
        self._rate, self._periods, self._setting = rate, periods, setting

    def periods(self, sender: str, version: int | None = None) -> int:
        return self._periods

    def encoded(self, sender: str, bits: Bits, version: int | None = None) -> Burst:
        return self._burst(sender, len(bits), Label(version or 0, spoiled=bits[:, 0] != 0))

    def amplified(self, sender: str, copies: Sequence[Copy]) -> Burst:
        snr, version = (
            added(*(slot.copy(place) for slot, place in copies)),
            copies[0].slot.label(copies[0].place).version,
        )
        return self._burst(sender, len(snr), Label(version, np.sqrt(snr / (1 + snr)), 1 / (1 + snr), _spoiled(copies)))

    def observe(self, reception: Reception, detector: str | None, listener: str = "") -> _Slot:
        return _Slot((*reception.wanted, *reception.interference), detector or "hard-sic", listener, self._rate)

    def decode(self, copies: Sequence[Copy]) -> Decided:
        """Copies of the same symbols add their SINRs, and new redundancy adds information."""
        by_version: dict[int, list[Reals]] = {}
        for slot, place in copies:
            by_version.setdefault(slot.label(place).version, []).append(slot.copy(place))
        information = np.sum([_information(added(*own)) for own in by_version.values()], axis=0)
        is_right = _suffices(information, self._rate) & ~_spoiled(copies)
        for slot, place in copies:
            if slot.detector == "hard-sic" and len(slot.arrivals) > 1:
                slot.remove(place, is_right)
        return _decided(is_right)

    def decode_further(self, gathered: Sequence[Gathered], copies: Sequence[Copy]) -> Decided:
        for slot, place in copies:
            version, snr = slot.label(place).version, slot.copy(place)
            for own, row in zip(gathered, snr[:, None], strict=True):
                (before,) = own.by_version.get(version, (np.zeros((1, 1)),))
                own.by_version[version] = (total := added(before, row),)
                own.information += float(_information(total)[0] - _information(before)[0])
        for own, is_spoiled in zip(gathered, np.broadcast_to(_spoiled(copies), len(gathered)), strict=True):
            own.is_spoiled |= bool(is_spoiled)
        information = np.array([0.0 if own.is_spoiled else own.information for own in gathered])
        return _decided(_suffices(information, self._rate))

    def decode_xor(self, reception: Reception) -> Decided:
        """At the rate of Nam, Chung and Lee's lattice codes (2010): log₂(γ/(γ₁ + γ₂) + γ) for the weaker signal."""
        others = [(arrival.channel, np.ones((1, 1))) for arrival in reception.interference]
        first, second = aligned(*(sinr(arrival.channel, others) for arrival in reception.wanted))
        weaker = np.minimum(first, second)
        information = _information(np.maximum(weaker / np.maximum(first + second, 1e-300) + weaker - 1, 0))
        slot = self.observe(reception, None)
        is_right = _suffices(information, self._rate) & ~_spoiled([Copy(slot, 0), Copy(slot, 1)])
        return _decided(is_right)

    def without(self, reception: Reception, arrival: Arrival, bits: Bits) -> Reception:
        """A wrong frame cancels nothing."""
        left = arrival._replace(
            channel=arrival.channel * bits[..., None, None], present=arrival.present & (bits[:, 0] > 0)
        )
        return reception._replace(
            interference=tuple(left if each is arrival else each for each in reception.interference)
        )

    def snr(self, copies: Sequence[Copy]) -> Reals:
        return added(*(slot.copy(place) for slot, place in copies)).mean(axis=1)

    def _burst(self, sender: str, trials: int, label: Label) -> Burst:
        shape = trials, self._setting.send_antennas(sender), self._periods
        return Burst(np.broadcast_to(np.complex64(0), shape), label)


def _decided(is_right: Trials) -> Decided:
    return Decided((~is_right).view(np.uint8)[:, None], np.ones(len(is_right), np.int64))


def _information(snr: Reals) -> Reals:
    bits = np.log2(1 + snr)
    return bits[:, 0] if bits.shape[1] == 1 else bits.mean(axis=1)


def _suffices(information: Reals, rate: float) -> Trials:
    return information >= rate * (1 - _ROUNDING)


def _spoiled(copies: Sequence[Copy]) -> Trials:
    """A receiver trusts a relay, so a wrong copy spoils the frame."""
    flags = [slot.label(place).spoiled & slot.arrivals[place].present for slot, place in copies]
    return np.logical_or.reduce(np.broadcast_arrays(*flags))
