"""A slot as the ideal code's receiver has it: the SINR of each signal, from the channels alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from phy.arrays import Complexes, Reals, Samples, Trials
from phy.information.sinr import added, ratio, sinr, times
from protocols.contracts.signals import ONLY_NOISE, Arrival, Conditions, Label, Noise, NoiseSource, NoiseTerm, overlap
from protocols.receivers.ideal_limit import Limit
from protocols.receivers.shared_noise import Filtered, weighted


@dataclass
class IdealSlot:
    arrivals: Sequence[Arrival]
    noise: Noise
    detector: str
    listener: str
    limit: Limit | None = None
    """What hard-sic needs to decode a signal."""
    periods: int = 0
    conditions: Conditions | None = None
    length: float = 1.0
    """Its periods over those of the source's codeword in this mode."""
    removed: dict[int, Trials] = field(default_factory=dict)

    def label(self, place: int) -> Label:
        return label_of(self.arrivals[place])

    def copy(self, place: int) -> Reals:
        """Its SINR. With hard-sic, the others that can be decoded are removed first."""
        self._remove_others(place)
        return self._sinr(place)

    def remove(self, place: int, trials: Trials) -> None:
        self.removed[place] = self.removed.get(place, False) | trials

    def luck(self, place: int) -> Reals:
        assert self.conditions
        return self.conditions.luck(self.arrivals[place].sender, self.arrivals[place].layer)

    def noise_sources(self, place: int) -> tuple[NoiseSource, ...]:
        forwarded = self.label(place).forwarded
        return self.noise.own, *self.noise.shared, *(forwarded.sources if forwarded else ())

    def filtered(self, place: int) -> Filtered:
        self._remove_others(place)
        label, own = self.label(place), self.sinr_of_the_hop(place)
        terms = self._noise_terms(place)
        if forwarded := label.forwarded:
            unknown = [NoiseTerm(source, None) for source in forwarded.sources]
            terms += weighted(forwarded.terms() if forwarded.terms else unknown, np.sqrt(own))
        gain, noise = np.atleast_2d(label.gain, label.noise)
        return Filtered(times(np.sqrt(own), gain), 1 + times(own, noise), terms)

    def _remove_others(self, place: int) -> None:
        if self.detector != "hard-sic" or not self.limit or not overlap(self.arrivals):
            return
        others = [n for n, arrival in enumerate(self.arrivals) if n != place and arrival.sender != self.listener]
        for _ in others:
            before = sum(map(np.count_nonzero, self.removed.values()))
            for other in others:
                self.remove(other, self.limit.passes([self._sinr(other)], partial(self.luck, other)))
            if before == sum(map(np.count_nonzero, self.removed.values())):
                break

    def _sinr(self, place: int) -> Reals:
        own, label = self.sinr_of_the_hop(place), self.label(place)
        if label.is_amplified:
            return ratio(times(own, np.square(label.gain)), 1 + times(own, np.asarray(label.noise)))
        return 0 * own if label.is_noise else own

    def sinr_of_the_hop(self, place: int) -> Reals:
        arrivals = enumerate(self.arrivals) if overlap(self.arrivals) else ()
        others = [(arrival.channel, self._power(n)) for n, arrival in arrivals if n != place]
        return sinr(self.arrivals[place].channel, others, is_mmse=self.detector != "ignore")

    def _power(self, place: int) -> Reals:
        """Removing an amplified signal leaves the noise that came with it."""
        label = self.label(place)
        if place not in self.removed:
            return np.atleast_2d(label.power)
        return np.where(self.removed[place][:, None], label.noise, label.power)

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


def _behind_the_matched_filter(wanted: Samples, other: Samples) -> Complexes:
    own = wanted[:, :, 0].astype(complex)
    own /= np.linalg.norm(own, axis=1, keepdims=True).clip(1e-150)
    return added(*(times(own[:, antenna].conj(), other[:, antenna, 0]) for antenna in range(own.shape[1])))
