"""The transceiver of the ideal code, which decodes once it has gathered enough mutual information.

It gets the same arrivals as a real receiver, and needs no samples. In place of its bits a frame has one flag, which
is 1 if the frame is wrong.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from numbers import Real
from typing import Self

import numpy as np

from phy.arrays import Bits, Reals, Trials
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from phy.information.sinr import added, aligned, sinr
from protocols.contracts.setting import Setting
from protocols.contracts.signals import Arrival, Burst, Label, Reception, Unsampled
from protocols.contracts.transceiver import Copy, Gathered, Mode, Transceiver
from protocols.errors import BeyondTheIdealCode, NoSamples, ProtocolError
from protocols.receivers.adding import added_in_the_air
from protocols.receivers.copies import decoded_or_amplified, forwarded_of, sinr_together
from protocols.receivers.ideal_limit import Limit, dispersion, information
from protocols.receivers.ideal_slot import IdealSlot, label_of
from protocols.receivers.singly import IdealLoneReceiver

RATES = 1e-3, 100


class Certainty(Crc):
    """The ideal code always knows whether it has decoded."""

    can_tell = True

    def passes(self, frames: Bits) -> Trials:
        return frames[:, 0] == 0


class Information(Transceiver):
    crc = Certainty()
    removing_detectors = ("hard-sic",)
    has_new_redundancy = True

    def __init__(self, limit: Limit, periods: int, setting: Setting) -> None:
        self.limit, self._periods, self._setting = limit, periods, setting
        self.lone_receiver = None if limit.periods else IdealLoneReceiver(limit.rate)

    @classmethod
    def at(cls, rate: float, setting: Setting, *, is_finite: bool) -> Self:
        """A frame takes a whole number of periods, or of space-time blocks."""
        block = setting.most_send_antennas
        periods = block * math.ceil(round(setting.frame_bits / rate / block, 6))
        return cls(Limit(rate, periods if is_finite else None), periods, setting)

    def in_mode(self, mode: Mode) -> Self:
        if mode.modulation is not None or mode.code_rate is not None:
            raise ProtocolError("the ideal code has no modulation and no code_rate; give it rate=, in bits a period")
        lowest, highest = RATES
        if not (isinstance(mode.rate, Real) and type(mode.rate) is not bool and lowest <= mode.rate <= highest):
            raise ProtocolError(
                f"a rate is a number from {lowest:g} to {highest:g} bits a period, not {mode.rate!r:.60}"
            )
        if mode.rate == self.limit.rate:
            return self
        other = self.at(float(mode.rate), self._setting, is_finite=bool(self.limit.periods))
        other.mode = Mode(other.limit.rate)
        return other

    def periods(self, sender: str, version: int | None = None) -> int:
        return self._periods

    def encoded(self, sender: str, bits: Bits, version: int | None = None) -> Burst:
        return self._burst(sender, len(bits), Label(version or 0, spoiled=bits[:, 0] != 0))

    def amplified(self, sender: str, copies: Sequence[Copy], power: Reals | None = None) -> Burst:
        snr, version = sinr_together(copies), copies[0].slot.label(copies[0].place).version
        if power is None:
            label = Label(version, np.sqrt(snr / (1 + snr)), 1 / (1 + snr), _spoiled(copies), forwarded_of(copies))
            return self._burst(sender, len(snr), label)
        snr, power = np.broadcast_arrays(*aligned(snr, power))
        noise = power / (1 + snr)
        forwarded = forwarded_of(copies, np.sqrt(noise / np.maximum(snr, 1e-150)))
        label = Label(version, np.sqrt(snr * noise), noise, _spoiled(copies), forwarded, power)
        return self._burst(sender, len(snr), label)

    def compressed(self, amplified: Burst, where: Trials) -> Burst:
        label = amplified.header._replace(compressed=where)
        return Burst(Unsampled.of(amplified.waveform.shape, label), label)

    def either(self, where: Trials, first: Burst, second: Burst) -> Burst:
        label = decoded_or_amplified(where, first.header, second.header)
        return Burst(Unsampled.of(first.waveform.shape, label), label)

    def can_send(self, burst: Burst) -> bool:
        is_its_own = isinstance(burst.waveform, Unsampled) and burst.waveform.label is not None
        return is_its_own or not np.any(burst.sent)

    def exclusive_or(self, frames: Sequence[Bits]) -> Bits:
        return reduce(np.bitwise_or, frames)

    def has_steady_power(self, sender: str, version: int | None, *, is_one_codeword: bool) -> bool:
        return True

    def observe(self, reception: Reception, detector: str | None, listener: str = "") -> IdealSlot:
        for arrival in reception.wanted:
            if arrival.label is None and np.any(arrival.present):
                raise NoSamples(f"the role of {arrival.sender}")
        arrivals, obstacles = added_in_the_air(reception, label_of, listener)
        if obstacles:
            raise BeyondTheIdealCode(obstacles[0])
        periods = reception.samples.shape[-1]
        of_the_air = periods, reception.conditions, periods / self._periods
        return IdealSlot(arrivals, reception.noise, detector or "hard-sic", listener, self.limit, *of_the_air)

    def gathered(self, copies: Sequence[Copy]) -> Reals:
        """Copies of the same symbols add their SINRs, and new redundancy adds information, as far as it is long."""
        total = np.zeros(1)
        for own in _by_version(copies):
            slot, place = own[0]
            length = self._length(slot) * (slot.length if slot.label(place).version else 1)
            total = total + length * information(sinr_together(own))
        return np.where(_spoiled(copies), 0.0, total)

    def decode(self, copies: Sequence[Copy]) -> Decided:
        luck = cache(partial(_luck, copies))
        is_right = self._passes(copies, luck)
        for count in range(1, len(copies)) if self.limit.periods else ():
            # A weak copy can add more dispersion than information, and a receiver is free to leave it out.
            is_right = is_right | self._passes(copies[:count], luck)
        is_right = is_right & ~_spoiled(copies)
        for slot, place in copies:
            if slot.detector == "hard-sic" and len(slot.arrivals) > 1:
                slot.remove(place, is_right)
        return _decided(is_right)

    def decode_mixed(self, by_mode: Sequence[tuple[Self, Sequence[Copy]]]) -> Decided:
        """Each rate has a codeword of its own, which is new redundancy."""
        return self.decode([copy for _, copies in by_mode for copy in copies])

    def _passes(self, copies: Sequence[Copy], luck: Callable[[], Reals]) -> Trials:
        codewords = _by_version(copies)
        lengths = [self._length(own[0].slot) for own in codewords]
        return self.limit.passes(list(map(sinr_together, codewords)), luck, lengths)

    def _length(self, slot: IdealSlot) -> float:
        """Of a codeword in that slot's mode, over that of one of its own."""
        assert slot.limit
        return self.limit.rate / slot.limit.rate

    def decode_further(self, gathered: Sequence[Gathered], copies: Sequence[Copy]) -> Decided:
        if self.limit.periods:
            for own, luck in zip(gathered, _luck(copies).tolist(), strict=True):
                own.luck = luck if own.luck is None else own.luck
        for slot, place in copies:
            for own, snr in zip(gathered, slot.copy(place)[:, None], strict=True):
                self._add(own, slot.label(place).version, snr)
        for own, is_spoiled in zip(gathered, np.broadcast_to(_spoiled(copies), len(gathered)), strict=True):
            own.is_spoiled |= bool(is_spoiled)
        return _decided(np.array([own.has_passed and not own.is_spoiled for own in gathered]))

    def _add(self, own: Gathered, version: int, snr: Reals) -> None:
        (before,) = own.by_version.get(version, (np.zeros((1, 1)),))
        total = added(before, snr)
        own.by_version[version] = (total,)
        own.information += float(information(total)[0] - information(before)[0])
        if own.luck is None:
            own.has_passed = bool(self.limit.is_reached_by(np.array(own.information)))
            return
        own.dispersion += float(dispersion(total)[0] - dispersion(before)[0])
        own.has_passed |= bool(self.limit.margin(np.array(own.information), np.array(own.dispersion)) >= own.luck)

    def decode_xor(self, reception: Reception) -> Decided:
        """At the rate of Nam, Chung and Lee's lattice codes (2010): log₂(γ/(γ₁ + γ₂) + γ) for the weaker signal."""
        slot = self.observe(reception, None)
        others = [(arrival.channel, np.ones((1, 1))) for arrival in slot.arrivals[2:]]
        first, second = aligned(*(sinr(arrival.channel, others) for arrival in slot.arrivals[:2]))
        weaker = np.minimum(first, second)
        snr = np.maximum(weaker / np.maximum(first + second, 1e-300) + weaker - 1, 0)
        return _decided(self.limit.passes([snr], partial(slot.luck, 0)) & ~_spoiled([Copy(slot, 0), Copy(slot, 1)]))

    def without(self, reception: Reception, arrival: Arrival, bits: Bits) -> Reception:
        """A wrong frame cancels nothing."""
        is_wrong = bits[:, 0] > 0
        left = arrival._replace(channel=arrival.channel * bits[..., None, None], present=arrival.present & is_wrong)
        others = tuple(left if each is arrival else each for each in reception.interference)
        return reception._replace(interference=others)

    def snr(self, copies: Sequence[Copy]) -> Reals:
        return sinr_together(copies).mean(axis=1)

    def _burst(self, sender: str, trials: int, label: Label) -> Burst:
        return Burst(Unsampled.of((trials, self._setting.send_antennas(sender), self._periods), label), label)


def _decided(is_right: Trials) -> Decided:
    return Decided((~is_right).view(np.uint8)[:, None], np.ones(len(is_right), np.int64))


def _by_version(copies: Sequence[Copy]) -> list[list[Copy]]:
    by_version: dict[tuple[int, Limit], list[Copy]] = {}
    for copy in copies:
        by_version.setdefault((copy.slot.label(copy.place).version, copy.slot.limit), []).append(copy)
    return list(by_version.values())


def _luck(copies: Sequence[Copy]) -> Reals:
    """That of the earliest copy. So a later one can only help, while a try with other copies has a new chance."""
    lucks = np.array([slot.luck(place) for slot, place in copies])
    starts = [np.broadcast_to(slot.conditions.start, lucks.shape[1]) for slot, _ in copies]
    return np.take_along_axis(lucks, np.argmin(starts, axis=0)[None], axis=0)[0]


def _spoiled(copies: Sequence[Copy]) -> Trials:
    """A receiver trusts a relay, so a wrong copy spoils the frame."""
    flags = [slot.label(place).spoiled & slot.arrivals[place].present for slot, place in copies]
    return np.logical_or.reduce(np.broadcast_arrays(*flags))
