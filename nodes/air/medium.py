"""The one physics: a listener gets the sum of the faded signals that reach it, and noise.

The medium first describes that: which symbols arrive, through which channels, and with what noise. The description is
all that the ideal code needs. For a real receiver it also makes the samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nodes.air.conditions import Incoming, SlotConditions
from nodes.air.emission import Emission
from nodes.air.energy import energy_of
from nodes.air.links import Links, LinkState
from nodes.air.propagation import Moment
from nodes.air.shaping import Shaped
from nodes.air.slots import lined_up
from nodes.air.streams import Streams
from nodes.ledger import Carried, Ledger
from phy.arrays import Reals, Rows, Samples, Trials
from phy.channel.energy import energies
from phy.channel.fading import add_faded, faded_in_noise
from phy.channel.noise import complex_gaussian
from phy.channel.whitening import Whitener
from phy.information.sinr import added, stretched
from protocols.contracts.signals import ONLY_NOISE, Arrival, Conditions, Label, Noise, NoiseSource, Reception, Unsampled
from topologies.network import Network, power_of

_POWER_TOLERANCE = 0.01


class Sound(NamedTuple):
    """All that a listener has of a slot."""

    samples: Samples
    arrivals: list[Arrival]
    noise: Noise
    conditions: Conditions

    def reception(self, wanted: Sequence[int]) -> Reception:
        """`wanted` has the places of some arrivals."""
        others = tuple(arrival for place, arrival in enumerate(self.arrivals) if place not in wanted)
        own = tuple(self.arrivals[place] for place in wanted)
        return Reception(self.samples, own, others, noise=self.noise, conditions=self.conditions)


class _Path(NamedTuple):
    emission: Emission
    state: LinkState
    present: Trials


@dataclass(frozen=True)
class Medium:
    links: Links
    ledger: Ledger | None = None

    @property
    def streams(self) -> Streams:
        return self.links.streams

    @property
    def trials(self) -> int:
        return self.links.streams.count

    @property
    def network(self) -> Network:
        return self.links.propagation.network

    def of_rows(self, rows: Rows) -> Self:
        return replace(self, links=self.links.of_rows(rows))

    def charge(self, entry: Carried) -> None:
        assert self.ledger
        self.ledger.carried(entry._replace(energy=entry.energy * entry.is_sent * power_of(self.network, entry.sender)))

    def energies(self, waveform: Samples) -> Reals:
        if self._is_sampled:
            return energies(waveform)
        label = waveform.label if isinstance(waveform, Unsampled) else None
        power = label.power.mean(axis=1) if label and isinstance(label.power, np.ndarray) else 1.0
        return np.full(len(waveform), power * waveform.shape[-1])

    def energy(self, emission: Emission) -> Reals:
        """Of the whole of it, before its `power`. Where a precoder shares that out, the surfaces must be set."""
        waveform = emission.waveform
        if not emission.course:
            return self.energies(waveform)
        signal = Shaped.of(self.links, emission.sender, emission.span)
        if not signal.allocates_power:
            return energy_of(signal, self.energies(waveform)[:, None] / waveform.shape[-1])
        self._check_the_weights(signal, emission.sent)
        if self._is_sampled:
            return energy_of(signal, np.square(abs(waveform[:, 0]), dtype=float))
        label = self._label(emission)
        return energy_of(signal, stretched(np.atleast_2d(label.power if label else 1.0), waveform.shape[-1]))

    def prepared(self, waveform: Samples) -> Samples:
        """In the form that the kernels take."""
        return np.require(waveform, np.complex64, ["C", "W"]) if self._is_sampled else waveform

    def scaled(self, samples: Samples, factors: Reals) -> Samples:
        """The factors are (trials, fades)."""
        if isinstance(samples, Unsampled):
            return samples
        by_fade = samples.reshape(*samples.shape[:2], factors.shape[1], -1)
        return (by_fade * factors[:, None, :, None]).astype(np.complex64).reshape(samples.shape)

    def hear(self, listener: str, moment: Moment, periods: int, emissions: Sequence[Emission]) -> Sound:
        """A signal that is missing arrives with a channel of 0, and one that overlaps in part is only noise.

        An eavesdropper decodes nothing, so it gets no samples.
        """
        propagation = self.links.propagation
        jamming = [self._jamming(node, moment, periods, emissions) for node in propagation.interferers_at(listener)]
        on_air = [*emissions, *jamming]
        if propagation.framing:
            on_air = lined_up(self.links, listener, on_air)
        paths = [self._path(emission, listener) for emission in on_air[: len(emissions)]]
        interfering = [self._path(emission, listener) for emission in on_air[len(emissions) :]]
        shape = self.trials, propagation.antennas(listener), periods
        if self._is_sampled and listener not in propagation.eavesdroppers:
            samples = self._samples(listener, moment, shape, paths, interfering)
        else:
            samples = Unsampled.of(shape)
        arrivals = [arrival for path in paths for arrival in self._arrivals(path, periods)]
        shared = [source for path in interfering for source in _sources(path, "interference", 1.0)]
        if propagation.impairments.evm:
            aligned = (path for path in paths if path.emission.offset is None)
            shared += [source for path in aligned for source in _sources(path, "distortion", self._distortion(path))]
        noise = Noise(NoiseSource(("noise", listener), moment.time), tuple(shared))
        if np.ndim(moment.time):
            noise = _only_where_heard(noise, paths)
        incoming = [*map(self._incoming, paths), *(Incoming(path.state, 1.0, 0.0) for path in interfering)]
        sound = Sound(samples, arrivals, noise, SlotConditions(listener, moment, self.streams, incoming))
        if shared or propagation.is_estimated:
            return self._whitened(sound, self._white_noise([*paths, *interfering]))
        return sound

    @property
    def _is_sampled(self) -> bool:
        return self.links.fades.is_sampled

    def _check_the_weights(self, signal: Shaped, is_sent: Trials | bool) -> None:
        assert self.ledger
        excess = (signal.instants.mean(signal.powers) - 1) * is_sent
        for side, is_there in (("above", excess > _POWER_TOLERANCE), ("below", excess < -_POWER_TOLERANCE)):
            if is_there.any():
                self.ledger.warn(
                    f"scheme.precoding: the weights of {signal.sender} have a mean power {side} 1, which snr_db and"
                    " ebn0_db do not count; energy does. At full power, their squares add up to 1 on each subcarrier,"
                    " or on average over the subcarriers"
                )

    def _path(self, emission: Emission, listener: str) -> _Path:
        present = np.full(self.trials, emission.sent)
        strength = emission.power if np.count_nonzero(present) == self.trials else emission.power * present
        state = self.links.state(emission.sender, listener, emission.span, strength)
        if (kept := emission.kept) is not None:
            state = state.until(emission.course.layout.periods_within(kept) if emission.course else kept, emission.span)
        return _Path(emission, state, present)

    def _incoming(self, path: _Path) -> Incoming:
        label = self._label(path.emission)
        return Incoming(path.state, label.power if label else 1.0, self.links.propagation.impairments.evm**2)

    def _jamming(self, node: str, moment: Moment, periods: int, beside: Sequence[Emission]) -> Emission:
        """Every listener of a slot gets the same symbols. Its fades hold for the space-time blocks that it disturbs."""
        block = max((other.waveform.shape[1] for other in beside if other.offset is None), default=1)
        shape = self.trials, self.links.propagation.antennas(node), periods
        course = beside[0].course.beside() if beside and beside[0].course else None
        if not self._is_sampled:
            return Emission(node, 0, moment, Unsampled.of(shape), block=block, course=course)
        symbols = complex_gaussian(self.streams("interference", node, moment.name), shape, 1 / shape[1])
        return Emission(node, 0, moment, symbols, block=block, course=course)

    def _mean_power(self, path: _Path) -> Reals:
        """Of its waveform. An interferer's is known only on average."""
        waveform = path.emission.waveform
        if self.links.propagation.is_interferer(path.emission.sender):
            return np.ones(self.trials)
        return self.energies(waveform) / waveform.shape[-1]

    def _distortion(self, path: _Path) -> Reals:
        """Its power, from all antennas together."""
        return self.links.propagation.impairments.evm**2 * self._mean_power(path)

    def _samples(
        self, listener: str, moment: Moment, shape: tuple[int, int, int], paths: list[_Path], interfering: list[_Path]
    ) -> Samples:
        noise = self.streams("noise", listener, moment.name)
        if paths and paths[0].emission.offset is None and paths[0].emission.waveform.shape[2] == shape[2]:
            first, *paths = paths
            samples = faded_in_noise(self._radiated(first), first.state.channel, noise)
        else:
            samples = complex_gaussian(noise, shape)
        for path in paths:
            waveform = self._radiated(path)
            if path.emission.offset is None:
                add_faded(waveform, path.state.channel, samples)
                continue
            faded = np.zeros((*shape[:2], waveform.shape[2]), np.complex64)
            add_faded(waveform, path.state.channel, faded)
            places, is_on = _overlap(path.emission, shape[2])
            samples += np.take_along_axis(faded, places[:, None], axis=2) * is_on[:, None]
        for path in interfering:
            add_faded(path.emission.waveform, path.state.channel, samples)
        return samples

    def _radiated(self, path: _Path) -> Samples:
        emission = path.emission
        if not self.links.propagation.impairments.evm:
            return emission.waveform
        shape = emission.waveform.shape
        stream = self.streams("distortion", emission.sender, emission.layer, emission.moment.name)
        amplitudes = np.sqrt(self._distortion(path) / shape[1]).astype(np.float32)
        return emission.waveform + amplitudes[:, None, None] * complex_gaussian(stream, shape)

    def _arrivals(self, path: _Path, periods: int) -> list[Arrival]:
        emission, estimate = path.emission, path.state.estimate
        if emission.offset is None:
            content = emission.frame if emission.content is None else emission.content
            told = emission.header, path.present, self._label(emission), content, emission.layer
            return [Arrival(emission.sender, emission.frame, estimate, *told)]
        # One for each send antenna, because its space-time blocks need not line up with the listener's.
        (_, antennas, length), (places, is_on) = emission.waveform.shape, _overlap(emission, periods)
        power = (1 + self.links.propagation.impairments.evm**2) / antennas
        weights = (is_on * power**0.5).astype(np.float32)[:, None, None]
        channel = np.take_along_axis(estimate, (places * estimate.shape[-1] // length)[:, None, None], axis=3) * weights
        each = (np.ascontiguousarray(channel[:, :, antenna : antenna + 1]) for antenna in range(antennas))
        return [Arrival(emission.sender, emission.frame, own, ONLY_NOISE, path.present, ONLY_NOISE) for own in each]

    def _label(self, emission: Emission) -> Label | None:
        """Samples show what was really sent, whatever the header says. Without them the signal itself must tell."""
        if not self._is_sampled:
            return emission.waveform.label if isinstance(emission.waveform, Unsampled) else None
        return emission.header if isinstance(emission.header, Label) else None

    def _white_noise(self, paths: list[_Path]) -> Reals:
        """A receiver counts as noise the part of the signals that its estimates cannot explain."""
        variance, propagation = np.ones((self.trials, 1)), self.links.propagation
        for path in paths if propagation.is_estimated else ():
            unexplained = path.state.error_power * self._mean_power(path)[:, None]
            variance = added(variance, unexplained * (1 + propagation.impairments.evm**2))
        return variance

    def _whitened(self, sound: Sound, white: Reals) -> Sound:
        """So that every receiver, a user's too, allows for all the noise."""
        samples, arrivals, (own, shared), conditions = sound
        channels = [source.channel for source in shared if source.channel is not None]
        block = max((arrival.channel.shape[2] for arrival in arrivals), default=1)
        whiten = Whitener(white, channels, samples.shape[2], block).applied
        if not isinstance(samples, Unsampled):
            samples = whiten(samples[:, :, None])[:, :, 0]
        arrivals = [arrival._replace(channel=whiten(arrival.channel)) for arrival in arrivals]
        sources = (source._replace(channel=whiten(each)) for source, each in zip(shared, channels, strict=True))
        return Sound(samples, arrivals, Noise(own, tuple(sources)), conditions)


def _only_where_heard(noise: Noise, paths: Sequence[_Path]) -> Noise:
    """In a trial that leaves a slot out, the next one has the same time. That must not make their noise the same."""
    is_heard = np.any([path.present for path in paths], axis=0)
    if is_heard.all():
        return noise
    own, *shared = (each._replace(start=np.where(is_heard, each.start, np.nan)) for each in (noise.own, *noise.shared))
    return Noise(own, tuple(shared))


def _sources(path: _Path, kind: str, power: Reals | float) -> list[NoiseSource]:
    """Gaussian noise that a node sends, with an equal share from each of its antennas."""
    emission, antennas = path.emission, path.emission.span.antennas
    channel = path.state.estimate * np.sqrt(power / antennas).astype(np.float32).reshape(-1, 1, 1, 1)
    return [
        NoiseSource((kind, emission.sender, emission.layer, n), emission.moment.time, channel[:, :, n : n + 1])
        for n in range(antennas)
    ]


def _overlap(emission: Emission, periods: int) -> tuple[Rows, Trials]:
    """For each period of a listener's slot: which of the emission's it is, and whether it is any."""
    trials, _, length = emission.waveform.shape
    places = np.arange(periods) - np.broadcast_to(np.asarray(emission.offset), trials)[:, None]
    return places.clip(0, length - 1), (places >= 0) & (places < length)
