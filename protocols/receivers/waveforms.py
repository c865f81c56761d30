"""The transceiver of every real code."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import Self, cast

import numpy as np

from phy.arrays import Bits, Llrs, Reals, Rows, Trials
from phy.channel.fading import add_faded
from phy.codes.crc import Crc
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from phy.detection.mixture import Mixture
from phy.detection.superposition import Signal
from phy.information.sinr import resampled
from phy.modem.matching import Matched
from phy.modem.modem import Modem
from protocols.contracts.code import Code, evidence_of, first_equal_version
from protocols.contracts.setting import CodeSetting, Setting
from protocols.contracts.signals import Arrival, Burst, Label, Reception, overlap
from protocols.contracts.transceiver import LINEAR, Copy, Gathered, Mode, Transceiver
from protocols.errors import ProtocolError
from protocols.receivers.adding import added_in_the_air
from protocols.receivers.copies import decoded_or_amplified, forwarded_of, matched_together, share_noise
from protocols.receivers.formats import Format
from protocols.receivers.ideal_slot import IdealSlot
from protocols.receivers.iterative import decode_iteratively
from protocols.receivers.modes import check_mode, check_same_codeword, checked_mode, keys_in_mode
from protocols.receivers.shared_noise import NoiseNotFollowed
from protocols.receivers.slots import RepeatedSlot, Slot, observed, too_many_for_map
from topologies.network import interferers_of, power_of
from topologies.surfaces import best_gain

_KEPT_MODES = 64


class Waveforms(Transceiver):
    removing_detectors = ("iterative", "subtract")

    def __init__(self, keys: Code, setting: Setting, crc: Crc) -> None:
        (self.code, self._formats), self.crc = built_code(keys, setting.for_codes(), crc), crc
        self._setting, self._has_interferers = setting, bool(interferers_of(setting.network))
        self._multiple = setting.most_send_antennas if setting.protocol.has_equal_slots else 1
        self._keys, self._mixable = keys, set[Mode | None]()
        self._with_keys = lru_cache(maxsize=_KEPT_MODES)(self._new_with_keys)
        self._keys_in = lru_cache(maxsize=_KEPT_MODES)(partial(keys_in_mode, keys))

    def in_mode(self, mode: Mode) -> Self:
        return cast(Self, self._with_keys(self._keys_in(checked_mode(mode))))

    def _new_with_keys(self, keys: Code) -> Self:
        if keys == self._keys:
            return self
        other = type(self)(keys, self._setting, self.crc)
        other.mode = Mode(None, keys.modulation, getattr(keys, "code_rate", None))
        check_mode(self.code, other.code, other.mode)
        return other

    @property
    def has_new_redundancy(self) -> bool:  # type: ignore[override]
        return self.code.version(1) is not self.code

    def format(self, sender: str, version: int | None = None, antennas: int | None = None) -> Format:
        if version is None:
            version = self.code.relay_version(sender) if sender in self._setting.relays else 0
        key = version, antennas or self._setting.send_antennas(sender), self._multiple
        if key not in self._formats:
            code, first = self.code.version(version), first_equal_version(self.code, version)
            self._formats[key] = Format(code, first, Modem(code.constellation, key[1], code.length, key[2]), self.crc)
        return self._formats[key]

    def periods(self, sender: str, version: int | None = None) -> int:
        return self.format(sender, version).modem.periods

    def encoded(self, sender: str, bits: Bits, version: int | None = None) -> Burst:
        format_ = self.format(sender, version)
        return Burst(format_.waveform(bits), Label(format_.version, format_.amplitude))

    def amplified(self, sender: str, copies: Sequence[Copy], power: Reals | None = None) -> Burst:
        heard = copies[0].slot.formats[copies[0].place]
        modem = self.format(sender, heard.version).modem
        correlation, snr = self._combined(copies).resized(modem.periods)
        total = 1 + snr if heard.amplitude == 1 else 1 + snr / heard.amplitude**2
        if power is not None:
            power = resampled(power, heard.modem.periods, modem.periods)
            total = total / np.maximum(power, np.finfo(np.float32).tiny)
        scale = 1 / np.sqrt(np.maximum(snr * total, np.finfo(float).tiny))
        described = _described([copy for copy in copies if copy.slot.formats[copy.place].version == heard.version])
        forwarded = forwarded_of(described, scale) if described and modem.periods == heard.modem.periods else None
        label = Label(heard.version, snr * scale, 1 / total, False, forwarded, 1.0 if power is None else power)
        return Burst(modem.waveform(correlation * scale), label)

    def either(self, where: Trials, first: Burst, second: Burst) -> Burst:
        waveform = np.where(where[:, None, None], first.waveform, second.waveform)
        return Burst(waveform, decoded_or_amplified(where, first.header, second.header))

    def exclusive_or(self, frames: Sequence[Bits]) -> Bits:
        bits = reduce(np.bitwise_xor, frames)
        return bits if len(frames) % 2 else self._checked_again(bits)

    def has_steady_power(self, sender: str, version: int | None, *, is_one_codeword: bool) -> bool:
        return is_one_codeword and self.format(sender, version).has_one_amplitude

    def observe(self, reception: Reception, detector: str | None, listener: str = "") -> Slot:
        arrivals = self._added(reception, listener)
        formats, signals = zip(*(self.signal(arrival, reception, listener) for arrival in arrivals), strict=True)
        wanted, rounds = len(reception.wanted), self.code.sic_rounds

        def turn(place: int) -> tuple[float, ...]:
            """Cancellation takes relays before sources, interference first, and then the stronger link first."""
            sender, flow = arrivals[place].sender, self._setting.flow_of(arrivals[place].frame)
            return sender == flow.source, place < wanted, -self._mean_power(sender, listener or flow.destination)

        slot = observed(reception.samples, arrivals, signals, formats, wanted, detector, rounds, turn)
        if (reception.noise.shared or self._has_interferers) and not overlap(arrivals):
            labelled = [arrival._replace(label=self._label(arrival)) for arrival in arrivals]
            slot.air = IdealSlot(labelled, reception.noise, LINEAR, listener)
        return slot

    def _added(self, reception: Reception, listener: str = "") -> list[Arrival]:
        """Signals that cannot be taken as one are detected apart. The samples hold their true sum all the same."""
        return added_in_the_air(reception, self._label, listener).arrivals

    def _label(self, arrival: Arrival) -> Label:
        if arrival.label:
            return arrival.label
        format_ = self.format(arrival.sender)
        return Label(format_.version, format_.amplitude)

    def unit_label(self, arrival: Arrival) -> Label:
        """As the ideal code has it, for symbols of the mean power 1."""
        label = self._label(arrival)
        if not label.is_amplified:
            return label if label.is_noise else Label(label.version)
        return label._replace(gain=label.gain / self.format(arrival.sender, label.version).amplitude)

    def _checked_again(self, exclusive_or: Bits) -> Bits:
        """A CRC does not pass the zero word, so the XOR of two frames passes only with that word's CRC added."""
        return exclusive_or ^ self.crc.appended(0 * self.crc.removed(exclusive_or[:1]))

    def _mean_power(self, sender: str, listener: str) -> float:
        network = self._setting.network
        if not network.has_edge(sender, listener):
            return 0
        return best_gain(network, sender, listener) * power_of(network, sender)

    def signal(self, arrival: Arrival, reception: Reception, listener: str = "") -> tuple[Format, Signal]:
        label = arrival.label
        format_ = self.format(arrival.sender, label.version if label else None, arrival.channel.shape[2])
        if arrival.sender == listener or (label and label.is_noise):
            return format_, Signal(format_.modem, arrival.channel).as_noise()
        if (periods := reception.samples.shape[-1]) != format_.modem.periods and np.any(arrival.present):
            raise ProtocolError(
                f"{arrival.sender} sent {periods} periods, but its codeword has {format_.modem.periods}"
            )
        if label and label.is_amplified:
            return format_, Signal(format_.modem, arrival.channel, label.gain, label.noise)
        return format_, Signal(format_.modem, format_.scaled(arrival.channel))

    def decode(self, copies: Sequence[Copy]) -> Decided:
        if any(isinstance(copy.slot, RepeatedSlot) for copy in copies):
            return decode_iteratively(self.code, copies, partial(self.evidence, copies))
        return self.code.decide(self.evidence(copies))

    def decode_mixed(self, by_mode: Sequence[tuple[Self, Sequence[Copy]]]) -> Decided:
        """The LLRs of one codeword add, whichever constellation has carried it."""
        first, llrs = by_mode[0][0], dict[int, Llrs]()
        for link, copies in by_mode:
            heard = link.evidence(copies)
            for version, own in {0: heard, **heard.versions}.items():
                llrs[version] = llrs.get(version, 0) + own.llrs()
        return first.code.decide(evidence_of(first.code, llrs))

    def check_mix(self, other: Self) -> None:
        if other.mode not in self._mixable:
            check_same_codeword(self.code, other.code)
            self._mixable.add(other.mode)

    def decode_some(self, copies: Sequence[Copy], rows: Rows) -> Decided:
        if any(isinstance(copy.slot, RepeatedSlot) for copy in copies):
            return super().decode_some(copies, rows)
        return self.code.decide(self.evidence(copies).of_trials(rows))

    def decode_further(self, gathered: Sequence[Gathered], copies: Sequence[Copy]) -> Decided:
        news = self.evidence(copies)
        for version, own in {0: news, **news.versions}.items():
            for trial, sums in zip(gathered, zip(*own.matched, strict=True) if own.matched else (), strict=False):
                before = trial.by_version.get(version, (0, 0))
                trial.by_version[version] = tuple(old + new for old, new in zip(before, sums, strict=True))
        heard = self.format("", 0, 1).evidence(len(gathered))
        for version in sorted({version for trial in gathered for version in trial.by_version}):
            own = self.format("", version, 1).evidence(len(gathered)) if version else heard
            nothing = np.zeros(own.modem.periods, complex), np.zeros(own.modem.periods)
            rows = (trial.by_version.get(version, nothing) for trial in gathered)
            own.add(Matched(*map(np.array, zip(*rows, strict=True))))
            if version:
                heard.versions[version] = own
        return self.code.decide(heard)

    def decode_xor(self, reception: Reception) -> Decided:
        if not self.code.is_linear:
            raise ProtocolError(f"{self.code.name} is not linear, so the XOR of two codewords is no codeword")
        arrivals = self._added(reception)
        (format_, first), (_, second) = (self.signal(arrival, reception) for arrival in arrivals[:2])
        if refusal := too_many_for_map([first.modem, second.modem], are_plain=False):
            raise ProtocolError(f"to decode an XOR, {refusal.replace('soft-sic, or ', '')}")
        others = [self.signal(arrival, reception)[1].as_noise() for arrival in arrivals[2:]]
        heard = format_.evidence(len(reception.samples))
        heard.add(Mixture(reception.samples, [first, second, *others]).exclusive_or())
        decided = self.code.decide(heard)
        return decided._replace(bits=self._checked_again(decided.bits))

    def without(self, reception: Reception, arrival: Arrival, bits: Bits) -> Reception:
        format_, samples = self.signal(arrival, reception)[0], reception.samples.copy()
        add_faded(np.ascontiguousarray(-format_.waveform(bits)), arrival.channel, samples)
        others = tuple(other for other in reception.interference if other is not arrival)
        return reception._replace(samples=samples, interference=others)

    def snr(self, copies: Sequence[Copy]) -> Reals:
        return self._combined(copies).energy.mean(axis=1)

    def evidence(self, copies: Sequence[Copy]) -> Evidence:
        trials = copies[0].slot.trials
        heard = self.format("", 0, 1).evidence(trials)
        by_version: dict[int, list[Copy]] = {}
        for copy in copies:
            by_version.setdefault(copy.slot.formats[copy.place].version, []).append(copy)
        for version, alike in by_version.items():
            if version:
                heard.versions[version] = alike[0].slot.formats[alike[0].place].evidence(trials)
            for each in _independent(alike):
                heard.versions.get(version, heard).add(each)
        return heard

    def _combined(self, copies: Sequence[Copy]) -> Matched:
        """Those of the first copy's version."""
        heard, version = self.evidence(copies), copies[0].slot.formats[copies[0].place].version
        own = heard.versions.get(version, heard)
        shape = own.trials, own.modem.periods
        return own.matched or Matched(np.zeros(shape, complex), np.zeros(shape))


def _described(copies: Sequence[Copy]) -> list[Copy]:
    """As the ideal code would have them; or none, if that is not known of them all."""
    heard = [(slot, place) for slot, place in copies if place in slot.copies]
    if not all(slot.air for slot, _ in heard) or len({slot.formats[n].modem.periods for slot, n in heard}) > 1:
        return []
    return [Copy(slot.air, place) for slot, place in heard]


def _independent(copies: Sequence[Copy]) -> list[Matched | Llrs]:
    """Copies that share noise become one. If it cannot be followed, they are taken as they are."""
    heard = [slot.copies[place] for slot, place in copies if place in slot.copies]
    if share_noise(described := _described(copies)):
        with suppress(NoiseNotFollowed):
            return [matched_together(described, heard)]
    return heard


@lru_cache(maxsize=4)
def built_code(keys: Code, setting: CodeSetting, crc: Crc) -> tuple[Code, dict[tuple[int, int, int], Format]]:
    """The built code, and its formats by version, antennas and padding."""
    return keys.built_for(setting), {}
