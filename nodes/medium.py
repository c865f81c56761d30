"""The air: every listener gets the sum of the faded signals that reach it, and its own noise."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from phy.arrays import Reals, Samples, energies
from phy.channel.fading import Fading, add_faded
from phy.channel.impairments import Impairments
from phy.channel.noise import complex_gaussian
from protocols.roles import Arrival, Trials
from topologies.network import Network, power_of

# An infinite gain is simulated as the larger of these. Any more would sink the noise under float32's rounding.
_NOISELESS_SNR = 1e12
_NOISELESS_GAIN = 1e3

Loss = tuple[str, str, int]
"""A sender, a listener and a frame."""


class Emission(NamedTuple):
    sender: str
    frame: int
    start: int
    waveform: Samples
    header: Any = None
    sent: Trials | bool = True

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
    stream: Callable[..., np.random.Generator]
    """The random stream of a name."""
    impairments: Impairments = field(default_factory=Impairments)
    losses: Collection[Loss] = ()
    """For protocol tests: signals that never arrive."""
    has_waveforms: bool = True
    """The ideal code's signals are only their channels, and their samples take no memory."""
    _on_air: list[Emission] = field(default_factory=list)

    def emit(self, emission: Emission) -> None:
        # A signal that ends just now may still have listeners to serve.
        self._on_air = [earlier for earlier in self._on_air if earlier.end >= emission.start]
        self._on_air.append(emission)

    def collect(self, listener: str, start: int, end: int, *, is_deaf: bool = False) -> tuple[Samples, list[Arrival]]:
        """What a radio heard from `start` until now, `end`. A signal that is missing arrives with a channel of 0."""
        antennas = self.network.nodes[listener]["antennas"]
        samples = np.broadcast_to(np.complex64(0), shape := (self.trials, antennas, end - start))
        if self.has_waveforms:
            samples = complex_gaussian(self.stream("noise", listener, start), shape)
        audible = [e for e in self._on_air if e.start < end and e.end > start and e.sender in self.network[listener]]
        arrivals, noise = [], np.ones(self.trials)
        for emission in sorted(audible, key=lambda emission: emission.sender):
            sender, frame, _, waveform, header, sent = emission
            if (emission.start, emission.end) != (start, end):
                raise ValueError(
                    f"{sender} sends from {emission.start} to {emission.end} while {listener} listens from {start}"
                    f" to {end}, but signals must fill the slot"
                )
            present = np.full(self.trials, not is_deaf and (sender, listener, frame) not in self.losses) & sent
            link = self._link(emission, listener)
            if not present.all():
                for values in [link.channel] if link.estimate is link.channel else link[:2]:
                    _scale_trials(values, present)
            if self.has_waveforms:
                add_faded(waveform, link.channel, samples)
            arrivals.append(Arrival(sender, frame, link.estimate, header, present))
            if self.impairments.estimation_error:
                noise += link.error_power * present * self.energies(waveform) / (end - start)
        if self.impairments.estimation_error:
            # Scaled so, every receiver counts the part of the signals that it cannot explain as noise.
            for values in (*[samples] * self.has_waveforms, *(arrival.channel for arrival in arrivals)):
                _scale_trials(values, noise**-0.5)
        return samples, arrivals

    def energies(self, waveform: Samples) -> Reals:
        return energies(waveform) if self.has_waveforms else np.full(len(waveform), float(waveform.shape[-1]))

    def sound(self, emission: Emission, listener: str) -> Reals:
        """The power with which a signal would arrive in each trial, as a pilot tells its sender."""
        if listener not in self.network[emission.sender]:
            return np.zeros(self.trials)
        return (abs(self._link(emission, listener).estimate) ** 2).mean(axis=(1, 2, 3), dtype=float)

    def _link(self, emission: Emission, listener: str) -> _Link:
        sender, start, impairments = emission.sender, emission.start, self.impairments
        fading, power = self.network.edges[sender, listener].get("fading", self.fading), self._snr(sender, listener)
        # With a Doppler rate, one random process lasts the whole timeline.
        generator = self.stream("fading", sender, listener, start if fading.doppler is None else "timeline")
        antennas = self.network.nodes[listener]["antennas"]
        channel = estimate = fading.draw(generator, emission.waveform.shape, antennas, power, start)
        if impairments.estimation_error:
            estimate = impairments.estimate(self.stream("pilots", sender, listener, start), channel, power)
        if not impairments.shadowing_db:
            return _Link(channel, estimate, impairments.estimation_error * power)
        shadows = impairments.shadows(self.stream("shadowing", *sorted([sender, listener])), self.trials)
        for values in [channel] if estimate is channel else [channel, estimate]:
            _scale_trials(values, shadows**0.5)
        return _Link(channel, estimate, impairments.estimation_error * power * shadows)

    def _snr(self, sender: str, listener: str) -> float:
        gain = self.network.edges[sender, listener]["gain"]
        if math.isinf(gain):
            return max(_NOISELESS_SNR, _NOISELESS_GAIN * self.snr)
        return gain * self.snr * power_of(self.network, sender)


def _scale_trials(values: Samples, factors: Reals | Trials) -> None:
    values *= factors.astype(np.float32).reshape(-1, *(1,) * (values.ndim - 1))
