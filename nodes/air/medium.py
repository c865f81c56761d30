"""The air: every listener gets the sum of the faded signals that reach it, and its own noise."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nodes.air.sampling import Fade, Sampler, is_tilted
from phy.arrays import Reals, Samples, Times, energies
from phy.channel.fading import Fading, add_faded
from phy.channel.impairments import Impairments
from phy.channel.noise import complex_gaussian
from phy.randomness import Randomness
from protocols.contracts.roles import Arrival, Trials
from protocols.contracts.transceiver import Label
from topologies.network import Network, power_of

# An infinite gain is simulated as the larger of these. Any more would sink the noise under float32's rounding.
_NOISELESS_SNR = 1e12
_NOISELESS_GAIN = 1e3
_ONLY_NOISE = Label(gain=0.0, noise=1.0)

Loss = tuple[Any, ...]
"""A sender, a listener and a frame; and perhaps which of those transmissions, from 1."""


class Emission(NamedTuple):
    sender: str
    frame: int
    start: Any
    """It names the fades, so that one link has the same ones for all that is sent at one moment."""
    waveform: Samples
    header: Any = None
    sent: Trials | bool = True
    at: Times | None = None
    """The time in each trial, where that is not `start`."""
    power: Reals | None = None
    """A factor on the sender's, for each trial."""
    offset: Times | None = None
    """For a signal that overlaps a listener's slot only in part: how long after the slot's start it starts."""

    @property
    def end(self) -> int:
        return self.start + self.waveform.shape[-1]


class _Link(NamedTuple):
    channel: Samples
    estimate: Samples
    error_power: Reals | float


@dataclass
class Medium:
    """Signals are scaled so that the noise has variance 1; a link then has the power G · P/N₀."""

    network: Network
    fading: Fading
    """Of every link that has no `fading` of its own."""
    snr: float
    """P₀/N₀, linear."""
    trials: int
    stream: Callable[..., Randomness]
    """The random stream of a name."""
    impairments: Impairments = field(default_factory=Impairments)
    losses: Collection[Loss] = ()
    """For protocol tests: signals that never arrive."""
    has_waveforms: bool = True
    """The ideal code's signals are only their channels, and their samples take no memory."""
    sampler: Sampler | None = None
    _on_air: list[Emission] = field(default_factory=list)
    _tries: dict[Loss, int] = field(default_factory=dict)

    def emit(self, emission: Emission) -> None:
        # A signal that has ended may still overlap one that has listeners to serve.
        longest = max((earlier.end - earlier.start for earlier in self._on_air), default=0)
        self._on_air = [earlier for earlier in self._on_air if earlier.end > emission.start - longest]
        self._on_air.append(emission)

    def collect(self, listener: str, start: int, end: int, *, is_deaf: Any = False) -> tuple[Samples, list[Arrival]]:
        """What a radio heard from `start` until now, `end`."""
        audible = [e for e in self._on_air if e.start < end and e.end > start and e.sender in self.network[listener]]
        emissions = [
            emission._replace(
                sent=emission.sent & np.logical_not(is_deaf | self.is_lost(emission.sender, listener, emission.frame)),
                offset=None if (emission.start, emission.end) == (start, end) else emission.start - start,
            )
            for emission in sorted(audible, key=lambda emission: emission.sender)
        ]
        return self.hear(listener, start, end - start, emissions)

    def is_lost(self, *signal: Any) -> bool:
        """Each call for a sender, a listener and a frame counts as one try."""
        if not self.losses:
            return False
        self._tries[signal] = self._tries.get(signal, 0) + 1
        return signal in self.losses or (*signal, self._tries[signal]) in self.losses

    def has_met(self, loss: Loss) -> bool:
        return self._tries.get(loss[:3], 0) >= (*loss, 1)[3]

    def hear(
        self, listener: str, start: Times, periods: int, emissions: Sequence[Emission]
    ) -> tuple[Samples, list[Arrival]]:
        """A signal that is missing arrives with a channel of 0, and one that overlaps in part is only noise."""
        shape = self.trials, self.network.nodes[listener]["antennas"], periods
        samples = np.broadcast_to(np.complex64(0), shape)
        if self.has_waveforms:
            samples = complex_gaussian(self.stream("noise", listener, start), shape)
        arrivals, noise = [], np.ones(self.trials)
        for emission in emissions:
            present, link = np.broadcast_to(emission.sent, self.trials), self._link(emission, listener)
            if not present.all():
                _scale_trials(link, present)
            if emission.offset is not None:
                arrivals += self._add_in_part(emission, link, present, samples)
            else:
                if self.has_waveforms:
                    add_faded(emission.waveform, link.channel, samples)
                arrivals.append(Arrival(emission.sender, emission.frame, link.estimate, emission.header, present))
            if self.impairments.estimation_error:
                noise += link.error_power * present * self.energies(emission.waveform) / emission.waveform.shape[-1]
        if self.impairments.estimation_error:
            # Scaled so, every receiver counts the part of the signals that it cannot explain as noise.
            _scale_trials([*[samples] * self.has_waveforms, *(arrival.channel for arrival in arrivals)], noise**-0.5)
        return samples, arrivals

    def energies(self, waveform: Samples) -> Reals:
        return energies(waveform) if self.has_waveforms else np.full(len(waveform), float(waveform.shape[-1]))

    def sound(self, emission: Emission, listener: str, age: int = 0) -> Reals:
        """The power with which a signal would arrive at one antenna, as a pilot of that age tells its sender."""
        if listener not in self.network[emission.sender]:
            return np.zeros(self.trials)
        pilot = emission._replace(start=emission.start - age, at=None if emission.at is None else emission.at - age)
        return (abs(self._link(pilot, listener).estimate) ** 2).mean(axis=(1, 2, 3), dtype=float)

    def _add_in_part(self, emission: Emission, link: _Link, present: Trials, samples: Samples) -> list[Arrival]:
        """An arrival for each send antenna, because its space-time blocks need not line up with the listener's."""
        (_, antennas, length), periods = emission.waveform.shape, samples.shape[-1]
        places = np.arange(periods) - np.broadcast_to(np.asarray(emission.offset), self.trials)[:, None]
        is_on, places = (places >= 0) & (places < length), places.clip(0, length - 1)
        if self.has_waveforms:
            add_faded(emission.waveform, link.channel, faded := np.zeros((*samples.shape[:2], length), np.complex64))
            samples += np.take_along_axis(faded, places[:, None], axis=2) * is_on[:, None]
        fades = places * link.estimate.shape[-1] // length
        weights = (is_on * antennas**-0.5).astype(np.float32)[:, None, None]
        channel = np.take_along_axis(link.estimate, fades[:, None, None], axis=3) * weights
        each = (np.ascontiguousarray(channel[:, :, antenna : antenna + 1]) for antenna in range(antennas))
        return [Arrival(emission.sender, emission.frame, own, _ONLY_NOISE, present) for own in each]

    def _link(self, emission: Emission, listener: str) -> _Link:
        sender, start, impairments = emission.sender, emission.start, self.impairments
        edge, time = self.network.edges[sender, listener], start if emission.at is None else emission.at
        fading, factors = edge.get("fading", self.fading), [] if emission.power is None else [emission.power]
        if gain_at := edge.get("gain_at"):
            middles, places = np.unique(np.atleast_1d(time) + emission.waveform.shape[-1] / 2, return_inverse=True)
            factors.append(np.array([gain_at(middle) for middle in middles])[places])
        power = self._snr(sender, 1.0 if gain_at else edge["gain"])
        # With a Doppler rate, one random process lasts the whole timeline.
        generator = self.stream("fading", sender, listener, start if fading.doppler is None else "timeline")
        antennas = self.network.nodes[listener]["antennas"]
        channel = estimate = fading.draw(generator, emission.waveform.shape, antennas, power, time)
        if self.sampler and is_tilted(fading, edge["gain"]):
            fade = Fade(sender, listener, start)
            self.sampler(fade, self.stream("tilt", *fade), channel, fading, power, self._snr(sender, edge["gain"]))
        if impairments.estimation_error:
            estimate = impairments.estimate(self.stream("pilots", sender, listener, start), channel, power)
        if impairments.shadowing_db:
            factors.append(impairments.shadows(self.stream("shadowing", *sorted([sender, listener])), self.trials))
        link = _Link(channel, estimate, impairments.estimation_error * power * math.prod(factors))
        if factors:
            _scale_trials(link, math.prod(factors) ** 0.5)
        return link

    def _snr(self, sender: str, gain: float) -> float:
        if math.isinf(gain):
            return max(_NOISELESS_SNR, _NOISELESS_GAIN * self.snr)
        return gain * self.snr * power_of(self.network, sender)


def _scale_trials(arrays: Any, factors: Any) -> None:
    """A link's estimate is often its channel itself, and is then scaled once."""
    for values in {id(each): each for each in (arrays[:2] if isinstance(arrays, _Link) else arrays)}.values():
        values *= factors.astype(np.float32).reshape(-1, *(1,) * (values.ndim - 1))
