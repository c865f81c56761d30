"""The sum of the paths from a sender to a listener: the direct one, and one by way of each surface's elements.

Channels are (rows, receive antennas, send antennas, instants or 1, subcarriers or 1).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from nodes.air.course import Target, chosen_in
from nodes.air.links import Links
from nodes.air.propagation import Span
from phy.arrays import Reals, Samples
from phy.channel.beams import aligning_turns, reflected
from topologies.surfaces import is_only_reflected

_KEPT_HOPS = 3
"""Those of one link by way of one surface. Setting the phases and hearing the signal both need them."""


@dataclass
class Paths:
    links: Links
    span: Span
    """With instants, and with the airtime as its periods."""
    correlation: float = 1.0
    """Below 1, each fade h is ρ · h + √(1 − ρ²) · w, as a node that knows it only so well has it."""
    _hops: dict[tuple[str, str], Samples] = field(default_factory=dict)

    def channel(self, sender: str, listener: str, turns: Mapping[str, Samples]) -> Samples:
        amplitudes = self.amplitudes(sender, listener).astype(np.float32)
        each = zip(amplitudes.T, self.fades(sender, listener, turns), strict=True)
        return reduce(np.add, (fades * amplitude.reshape(-1, 1, 1, 1, 1) for amplitude, fades in each))

    def amplitudes(self, sender: str, listener: str) -> Reals:
        """(rows, paths), for one element of each surface. The noise has the amplitude 1."""
        links, propagation, snrs = self.links, self.links.propagation, []
        if self._has_a_direct_path(sender, listener):
            snrs.append(links.mean_snr(sender, listener, self.span))
        for surface in propagation.surfaces_between(sender, listener):
            onward = links.mean_snr(surface, listener, self.span) / propagation.snr
            snrs.append(links.mean_snr(sender, surface, self.span) * onward)
        return np.sqrt(np.stack([np.broadcast_to(snr, links.streams.count) for snr in snrs], axis=1))

    def fades(self, sender: str, listener: str, turns: Mapping[str, Samples]) -> list[Samples]:
        """Of the same paths."""
        fades = [self._hop(sender, listener)] if self._has_a_direct_path(sender, listener) else []
        for surface in self.links.propagation.surfaces_between(sender, listener):
            fades.append(reflected(self._hop(sender, surface), turns[surface], self._hop(surface, listener)))
        return fades

    def turns(self, surface: str, targets: Sequence[Target]) -> Samples:
        """(rows, elements, instants or 1)"""
        rows, own = self.links.streams.count, self.links.propagation.network.nodes[surface]
        turns, chosen = np.ones((rows, own["elements"], 1), np.complex64), chosen_in(targets, rows)
        for place, (sender, listener, _) in enumerate(targets):
            if not (where := chosen == place).any():
                continue
            direct = np.ones((1, 1, 1), np.complex64)
            if self._has_a_direct_path(sender, listener):
                direct = _at_the_centre(self._hop(sender, listener))[:, 0, :1]
            into, onward = _at_the_centre(self._hop(sender, surface)), _at_the_centre(self._hop(surface, listener))
            aligning = aligning_turns(into[:, :, 0] * onward[:, 0], direct, own["phase_bits"])
            turns = aligning if where.all() else np.where(where[:, None, None], aligning, turns)
        return turns

    def strayed(self, values: Samples, change: Samples) -> Samples:
        return weighted_sum(self.correlation, values, (1 - self.correlation**2) ** 0.5, change)

    def _has_a_direct_path(self, sender: str, listener: str) -> bool:
        return not is_only_reflected(self.links.propagation.network, sender, listener)

    def _hop(self, sender: str, listener: str) -> Samples:
        if (sender, listener) not in self._hops:
            while len(self._hops) >= (_KEPT_HOPS if self.links.propagation.surfaces else 1):
                del self._hops[next(iter(self._hops))]
            self._hops[sender, listener] = self._drawn(sender, listener)
        return self._hops[sender, listener]

    def _drawn(self, sender: str, listener: str) -> Samples:
        links, propagation = self.links, self.links.propagation
        span = self.span._replace(antennas=propagation.send_antennas(sender))
        fades = links.fades_of(sender, listener, span)
        if self.correlation < 1 and propagation.fading_of(sender, listener).fades:
            return self.strayed(fades, links.change_of(sender, listener, span))
        return fades


def weighted_sum(weight: Reals | float, first: Samples, other_weight: Reals | float, second: Samples) -> Samples:
    """The weights are by row."""
    own, other = (np.asarray(each, np.float32).reshape(-1, 1, 1, 1, 1) for each in (weight, other_weight))
    return own * first + other * second


def _at_the_centre(fades: Samples) -> Samples:
    return fades[..., fades.shape[4] // 2]
