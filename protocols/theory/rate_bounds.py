"""Bounds on the rate of a scheme's network: the cut-set bound above, and decode-and-forward below.

After (11) and (12) of Kong, Ng, Maunder and Hanzo's Ir-CSTC, and (11), (12), (17) and (18) of their Ir-DST. Where
successive relays differ, the papers average over them. Here every frame has the same rate, so the weakest counts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean

from phy.arrays import Reals, Samples
from phy.information.capacity import constrained_rate, gaussian_rate, mode_gains, rate_beside
from phy.modem.constellation import Constellation
from protocols.assembly.assembled import Assembled
from protocols.contracts.scheme import Scheme
from protocols.fixed.half_duplex import HalfDuplex
from protocols.fixed.successive import Successive
from protocols.keys.kinds import Parameters
from topologies.network import DESTINATION, SOURCE, Network, power_of, relays_of

_DRAWS = 100_000
_NOISELESS_GAIN = 1e12

Link = tuple[str, str]


@dataclass
class RateBounds:
    """`discrete` chooses the scheme's constellation (DCMC), or else Gaussian inputs on all send antennas (CCMC)."""

    scheme: Scheme[Parameters]
    network: Network
    draw: Callable[[str, str, tuple[int, int, int]], Samples]
    """Fades from a sender to a listener: (draws, receive antennas, send antennas)."""
    _links: dict[Link, Samples] = field(default_factory=dict)
    _modes: dict[tuple[Link, ...], Reals] = field(default_factory=dict)
    _beside: dict[tuple[float, ...], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scheme = self.scheme
        if not isinstance(scheme, Assembled):
            raise ValueError("scheme.name: there are rate bounds for the single codes, ir-cstc, ir-dst and dseccc-id")
        if type(scheme).schedule is not Assembled.schedule or type(scheme.setting.protocol) not in (
            HalfDuplex,
            Successive,
        ):
            raise ValueError("protocol.name: there are rate bounds for the half-duplex and successive schedules alone")
        if len(relays_of(self.network)) > 1 and not self.is_successive:
            raise ValueError("topology.relays: there are rate bounds for one half-duplex relay, or for successive ones")
        # Only a relay that decodes and encodes again is sure to keep to the constellation.
        is_built_in = type(scheme).relay.__module__.startswith("protocols.")
        self.relays_decode = is_built_in and not (scheme.rule.amplifies or scheme.rule.compresses)

    @property
    def throughput(self) -> float:
        """In the long run, where the first and the last slot no longer count."""
        return self.scheme.message_bits / (self.scheme.schedule(2)[-1].end - self.scheme.schedule(1)[-1].end)

    @cached_property
    def constellation(self) -> Constellation | None:
        """None for the ideal code, whose input is Gaussian."""
        return getattr(self.scheme.code, "constellation", None)

    @property
    def is_successive(self) -> bool:
        return isinstance(self.scheme.setting.protocol, Successive)

    @property
    def counts_interference(self) -> bool:
        relays = relays_of(self.network)
        return self.is_successive and self.network.has_edge(*relays[:2]) and not self.scheme.genies

    def direct(self, snr: float, discrete: bool) -> float:
        return self._heard(SOURCE, [DESTINATION], snr, discrete)

    def bound(self, snr: float, discrete: bool, upper: bool) -> float:
        relays = relays_of(self.network)
        if not relays:
            return self.direct(snr, discrete)
        onward = discrete and (self.relays_decode or not upper)
        broadcast = [self._heard(SOURCE, [r, DESTINATION] if upper else [r], snr, discrete) for r in relays]
        if self.scheme.genies:
            broadcast = [math.inf] * len(relays)
        if not self.is_successive:
            (relay,), (first, second) = relays, self.scheme.schedule(1)
            share = first.end / second.end
            arriving = share * self.direct(snr, discrete) + (1 - share) * self._heard(relay, [DESTINATION], snr, onward)
            return min(share * broadcast[0], arriving)
        together = [self._together(relay, DESTINATION, snr, onward) for relay in relays]
        if upper:
            own_paths = (self.direct(snr, discrete) + self._heard(r, [DESTINATION], snr, onward) for r in relays)
            return min(*broadcast, *own_paths, fmean(together))
        for index, relay in enumerate(relays if self.counts_interference else ()):
            # The relay takes the other's frame as noise, or decodes it too, at the same rate.
            both = self._together(relays[index - 1], relay, snr, discrete)
            beside = both - self._heard(relays[index - 1], [relay], snr, discrete)
            broadcast[index] = min(broadcast[index], max(beside, both / 2))
        return min(*broadcast, *together)

    def _heard(self, sender: str, listeners: list[str], snr: float, discrete: bool) -> float:
        modes = self._mode_gains(*((sender, listener) for listener in listeners))
        if discrete and self.constellation:
            return constrained_rate(self.constellation, modes, snr)
        return gaussian_rate(modes, snr)

    def _together(self, relay: str, listener: str, snr: float, discrete: bool) -> float:
        """The sum rate of the source and a relay that send at once."""
        links = (SOURCE, listener), (relay, listener)
        if not (discrete and self.constellation):
            return gaussian_rate(self._mode_gains(*links), snr)
        # It is the costly term, so relays with equal gains share it.
        case = *map(self._gain, links), listener == DESTINATION, snr
        if case not in self._beside:
            self._beside[case] = rate_beside(self.constellation, self._link(links[0]), self._link(links[1]), snr)
        return self._beside[case] + self._heard(relay, [listener], snr, discrete)

    def _mode_gains(self, *links: Link) -> Reals:
        if links not in self._modes:
            self._modes[links] = mode_gains(list(map(self._link, links)), are_senders=links[0][0] != links[-1][0])
        return self._modes[links]

    def _gain(self, link: Link) -> float:
        gain = self.network.edges[link]["gain"] if self.network.has_edge(*link) else 0.0
        return min(gain * power_of(self.network, link[0]), _NOISELESS_GAIN)

    def _link(self, link: Link) -> Samples:
        if link not in self._links:
            (sender, listener), setting = link, self.scheme.setting
            antennas = setting.send_antennas(sender)
            gain, receivers = self._gain(link), self.network.nodes[listener]["antennas"]
            draws = self.draw(sender, listener, (_DRAWS, receivers, antennas))
            # Giving the sample its known mean power removes most of its error.
            self._links[link] = draws * (gain / float((abs(draws) ** 2).mean(dtype=float))) ** 0.5
        return self._links[link]
