"""Copies of the same symbols, from several slots. Real and ideal receivers combine them alike.

Each slot's antennas are combined first. The copies then are, with allowance for the noise that they share.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from phy.arrays import Reals, Trials
from phy.information.sinr import added, aligned, ratio, resampled, stretched, times
from phy.modem.matching import Matched
from protocols.contracts.signals import Forwarded, Label, NoiseSource, NoiseTerm
from protocols.contracts.transceiver import Copy
from protocols.receivers.shared_noise import NoiseNotFollowed, combined, have_noise_in_common, weighted

_MOST_AMPLIFIERS = 8  # To follow the noise through them, all their slots must be kept.


def sinr_together(copies: Sequence[Copy]) -> Reals:
    """Their slots are `IdealSlot`s. Signals of one slot have been added already, so each slot counts once."""
    if any(slot.label(place).compressed is not False for slot, place in copies):
        return _with_descriptions(copies)
    if share_noise(copies):
        return combined([slot.filtered(place) for slot, place in copies]).sinr
    snrs, lengths = [slot.copy(place) for slot, place in copies], [slot.periods for slot, _ in copies]
    if min(lengths) < max(lengths):  # Some are padded.
        snrs = [resampled(snr, length, min(lengths)) for snr, length in zip(snrs, lengths, strict=True)]
    return added(*snrs)


def _with_descriptions(copies: Sequence[Copy]) -> Reals:
    """Wyner-Ziv coding: a relay that compresses leaves out what its listener has of the frame already.

    With the SINR s so far, its copy adds γ₁γ₂ / (γ₂ + 1 + γ₁/(1 + s)).
    """
    for pair in combinations(copies, 2) if share_noise(copies) else ():
        first, second = (slot.arrivals[place].present for slot, place in pair)
        if np.any(first & second) and share_noise(pair):
            raise NoiseNotFollowed("a compressed copy has noise or interference in common with another")
    total = np.zeros((1, 1))
    for slot, place in copies:
        snr, label = slot.copy(place), slot.label(place)
        if label.compressed is not False:
            hop, signal = slot.sinr_of_the_hop(place), np.square(label.gain)
            noise = added(times(1 + hop, np.asarray(label.noise)), ratio(signal, 1 + total))
            snr = np.where(np.reshape(label.compressed, (-1, 1)), *aligned(ratio(times(hop, signal), noise), snr))
        total = added(total, snr)
    return total


def matched_together(copies: Sequence[Copy], matched: Sequence[Matched]) -> Matched:
    """The same for samples. `matched` has what each copy gives alone."""
    filtered, periods = [slot.filtered(place) for slot, place in copies], matched[0].energy.shape[1]
    sinr, weights = combined(filtered)
    correlation = np.zeros_like(matched[0].correlation)
    for copy, own, weight in zip(filtered, matched, weights, strict=True):
        symbols = own.correlation / np.maximum(own.energy, np.finfo(float).tiny)
        correlation += times(times(weight, copy.amplitude), symbols)
    return Matched(correlation, np.broadcast_to(stretched(sinr, periods), correlation.shape).copy())


def share_noise(copies: Sequence[Copy]) -> bool:
    if len(copies) < 2:
        return False
    by_slot: dict[int, list[NoiseSource]] = {}
    for slot, place in copies:
        by_slot.setdefault(id(slot), []).extend(slot.noise_sources(place))
    return have_noise_in_common(by_slot.values())


def forwarded_of(copies: Sequence[Copy], scale: Reals | None = None) -> Forwarded:
    """The noise that a relay sends on, if it amplifies these copies. With no `scale`, their symbols have power 1."""

    @cache
    def terms() -> list[NoiseTerm]:
        filtered = [slot.filtered(place) for slot, place in copies]
        snr, weights = combined(filtered)
        factor = np.maximum(snr * (1 + snr), 1e-300) ** -0.5 if scale is None else scale
        scaled = (weighted(copy.terms, times(weight, factor)) for copy, weight in zip(filtered, weights, strict=True))
        return [term for own in scaled for term in own]

    heard = (source for slot, place in copies for source in slot.noise_sources(place))
    sources = {(source.name, id(source.start)): source._replace(channel=None) for source in heard}
    before = [forwarded.amplifiers for slot, place in copies if (forwarded := slot.label(place).forwarded)]
    amplifiers = 1 + max(before, default=0)
    return Forwarded(tuple(sources.values()), terms if amplifiers <= _MOST_AMPLIFIERS else None, amplifiers)


def decoded_or_amplified(is_decoded: Trials, decoded: Label, amplified: Label) -> Label:
    gain = np.where(is_decoded[:, None], decoded.gain, amplified.gain)
    noise = np.where(is_decoded[:, None], decoded.noise, amplified.noise)
    spoiled = np.where(is_decoded, decoded.spoiled, amplified.spoiled)
    forwarded = amplified.forwarded
    if forwarded and (terms := forwarded.terms):
        forwarded = forwarded._replace(terms=lambda: weighted(terms(), np.where(is_decoded[:, None], 0.0, 1.0)))
    power = amplified.power
    if isinstance(power, np.ndarray):
        power = np.where(is_decoded[:, None], 1.0, power)
    compressed = False if amplified.compressed is False else amplified.compressed & ~is_decoded
    return Label(decoded.version, gain, noise, spoiled, forwarded, power, compressed)
