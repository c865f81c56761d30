"""A slot as the ideal code's receiver has it: the SINR of each signal, from the channels alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Complexes, Reals, Samples, Trials
from phy.information.sinr import added, ratio, sinr, times
from protocols.contracts.signals import ONLY_NOISE, Arrival, Label, Noise, NoiseSource, NoiseTerm, overlap
from protocols.receivers.shared_noise import Filtered, weighted

_ROUNDING = 1e-6  # Channels are float32.


@dataclass
class IdealSlot:
    arrivals: Sequence[Arrival]
    noise: Noise
    detector: str
    listener: str
    rate: float
    removed: dict[int, Trials] = field(default_factory=dict)

    def label(self, place: int) -> Label:
        return label_of(self.arrivals[place])

    def copy(self, place: int) -> Reals:
        """Its SINR. With hard-sic, the others that can be decoded are removed first."""
        self._remove_others(place)
        return self._sinr(place)

    def remove(self, place: int, trials: Trials) -> None:
        self.removed[place] = self.removed.get(place, False) | trials

    def noise_sources(self, place: int) -> tuple[NoiseSource, ...]:
        forwarded = self.label(place).forwarded
        return self.noise.own, *self.noise.shared, *(forwarded.sources if forwarded else ())

    def filtered(self, place: int) -> Filtered:
        self._remove_others(place)
        label, own = self.label(place), self._sinr_of_the_hop(place)
        terms = self._noise_terms(place)
        if forwarded := label.forwarded:
            unknown = [NoiseTerm(source, None) for source in forwarded.sources]
            terms += weighted(forwarded.terms() if forwarded.terms else unknown, np.sqrt(own))
        gain, noise = np.atleast_2d(label.gain, label.noise)
        return Filtered(times(np.sqrt(own), gain), 1 + times(own, noise), terms)

    def _remove_others(self, place: int) -> None:
        if self.detector != "hard-sic" or not overlap(self.arrivals):
            return
        others = [n for n, arrival in enumerate(self.arrivals) if n != place and arrival.sender != self.listener]
        for _ in others:
            before = sum(map(np.count_nonzero, self.removed.values()))
            for other in others:
                self.remove(other, suffices(information(self._sinr(other)), self.rate))
            if before == sum(map(np.count_nonzero, self.removed.values())):
                break

    def _sinr(self, place: int) -> Reals:
        own, label = self._sinr_of_the_hop(place), self.label(place)
        if label.is_amplified:
            return ratio(times(own, np.square(label.gain)), 1 + times(own, np.asarray(label.noise)))
        return 0 * own if label.is_noise else own

    def _sinr_of_the_hop(self, place: int) -> Reals:
        arrivals = enumerate(self.arrivals) if overlap(self.arrivals) else ()
        others = [(arrival.channel, self._power(n)) for n, arrival in arrivals if n != place]
        return sinr(self.arrivals[place].channel, others, is_mmse=self.detector != "ignore")

    def _power(self, place: int) -> Reals:
        """Removing an amplified signal leaves the noise that came with it."""
        if place not in self.removed:
            return np.ones((1, 1))
        return np.where(self.removed[place][:, None], self.label(place).noise, 1.0)

    def _noise_terms(self, place: int) -> list[NoiseTerm]:
        """Of this slot's own noise behind the filter. Only a matched filter for one send antenna is followed."""
        channel, (own, shared) = self.arrivals[place].channel, self.noise
        known = [source.channel for source in shared if source.channel is not None]
        if shared and (channel.shape[2] > 1 or overlap(self.arrivals) or len(known) < len(shared)):
            return [NoiseTerm(source, None) for source in (own, *shared)]
        weights = [_behind_the_matched_filter(channel, other) for other in known]
        rest = added(np.ones((1, 1)), *(-(abs(weight) ** 2) for weight in weights))
        return [NoiseTerm(own, np.sqrt(rest.clip(0))), *map(NoiseTerm, shared, weights)]


def label_of(arrival: Arrival) -> Label:
    """A waveform of a user's own making is only noise to the ideal code."""
    return arrival.label or (ONLY_NOISE if np.any(arrival.present) else Label())


def information(snr: Reals) -> Reals:
    bits = np.log2(1 + snr)
    return bits[:, 0] if bits.shape[1] == 1 else bits.mean(axis=1)


def suffices(gathered: Reals, rate: float) -> Trials:
    return gathered >= rate * (1 - _ROUNDING)


def _behind_the_matched_filter(wanted: Samples, other: Samples) -> Complexes:
    own = wanted[:, :, 0].astype(complex)
    own /= np.linalg.norm(own, axis=1, keepdims=True).clip(1e-150)
    return added(*(times(own[:, antenna].conj(), other[:, antenna, 0]) for antenna in range(own.shape[1])))
