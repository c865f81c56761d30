"""A link's channel at a time: its fades, its mean gain, its shadow, and what its listener knows of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nodes.air.course import Course
from nodes.air.fades import Fades, Field
from nodes.air.geometry import Geometry
from nodes.air.propagation import Fade, Moment, Propagation, Span
from nodes.air.sampling import Sampler, is_tilted
from nodes.air.streams import Streams
from phy.arrays import Reals, Rows, Samples, Times
from phy.channel.noise import complex_gaussian
from protocols.contracts.channel import Channel, Fading, Link


class LinkState(NamedTuple):
    """The noise has variance 1, so a link has the power G · P/N₀."""

    channel: Samples
    """(rows, receive antennas, send antennas, fades)"""
    estimate: Samples
    error_power: Reals | float
    """(rows or 1, fades)"""
    mean_power: Callable[[], Reals | float]
    """At one receive antenna."""

    def until(self, kept: Times, span: Span) -> Self:
        """With no channel after so many periods. A space-time block counts only if it is whole."""
        ends = np.arange(span.antennas, span.periods + 1, span.antennas)
        is_on = (ends <= np.reshape(kept, (-1, 1)))[:, None, None]
        channel, estimate = (np.repeat(own, len(ends) // own.shape[3], axis=3) * is_on for own in self[:2])
        return self._replace(channel=channel, estimate=estimate)


class _Gaussian(Channel):
    draws_by_row = True

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        return complex_gaussian(random, link.shape)


class _FlatGaussian(_Gaussian):
    is_flat = True


_GAUSSIAN, _FLAT_GAUSSIAN = _Gaussian(), _FlatGaussian()


@dataclass(frozen=True)
class Links:
    propagation: Propagation
    streams: Streams
    geometry: Geometry
    fades: Fades
    sampler: Sampler | None = None

    @classmethod
    def of(
        cls, propagation: Propagation, streams: Streams, sampler: Sampler | None = None, *, is_sampled: bool = True
    ) -> Self:
        geometry = Geometry(propagation.network, streams)
        return cls(propagation, streams, geometry, Fades(propagation, geometry, streams, is_sampled), sampler)

    def of_rows(self, rows: Rows) -> Self:
        sampler = self.sampler and self.sampler.for_rows(rows)
        return replace(self, streams=self.streams.of_rows(rows), sampler=sampler)

    def state(self, sender: str, listener: str, span: Span, strength: Reals | float = 1.0) -> LinkState:
        """`strength` is a factor on the sender's power."""
        impairments = self.propagation.impairments
        power = strength * self.mean_snr(sender, listener, span)
        amplitude = np.sqrt(power).astype(np.float32).reshape(-1, 1, 1, 1)
        fades = self.fades_of(sender, listener, span)
        channel = np.multiply(fades, amplitude, order="C")
        if not impairments.estimation_error:
            return LinkState(channel, channel, 0.0, lambda: power)
        estimate = impairments.estimate(fades, self.pilot_noise(sender, listener, span))
        error_power = np.reshape(impairments.estimation_error * power, (-1, 1))
        return LinkState(channel, np.multiply(estimate, amplitude, order="C"), error_power, lambda: power)

    def measured(self, sender: str, listener: str, span: Span, correlation: float = 1.0) -> Reals:
        """The power with which a signal would arrive at one antenna, as a pilot tells.

        With a `correlation` ρ below 1, it tells of ρ · h + √(1 − ρ²) · w in place of the fade h.
        """
        if not self.propagation.network.has_edge(sender, listener):
            return np.zeros(self.streams.count)
        state = self.state(sender, listener, span)
        known = state.estimate
        if correlation < 1 and self.propagation.fading_of(sender, listener).fades:
            lost = (1 - correlation**2) * (state.mean_power() - np.ravel(state.error_power))
            known = correlation * known + np.sqrt(lost).reshape(-1, 1, 1, 1) * self.change_of(sender, listener, span)
        return (abs(known) ** 2).mean(axis=(1, 2, 3), dtype=float)

    def combined_snr(
        self, sender: str, listener: str, moment: Moment, periods: int, correlation: float, course: Course | None = None
    ) -> Reals:
        """What is `measured` of a whole frame, over all the listener's antennas."""
        propagation = self.propagation
        block = 1 if propagation.is_interferer(sender) else 0
        span = Span(moment, periods, propagation.send_antennas(sender), block, course)
        return propagation.antennas(listener) * self.measured(sender, listener, span, correlation)

    def fades_of(self, sender: str, listener: str, span: Span) -> Samples:
        """With a mean power of 1."""
        return self._on_the_air("fading", self.propagation.fading_of(sender, listener), sender, listener, span)

    def change_of(self, sender: str, listener: str, span: Span) -> Samples:
        """The w of an outdated measurement."""
        fading = self.propagation.fading_of(sender, listener)
        change = fading.change or (_FLAT_GAUSSIAN if fading.is_flat else _GAUSSIAN)
        return self._on_the_air("outdating", self._as_lasting(change, fading), sender, listener, span)

    def _on_the_air(self, kind: str, fading: Fading, sender: str, listener: str, span: Span) -> Samples:
        """A fade that others may meet too is drawn for all the antennas that they may use."""
        propagation = self.propagation
        first, second = propagation.ends(sender, listener)
        antennas = propagation.antennas(first) if propagation.is_reciprocal else self._drawn_for(fading, sender, span)
        field = Field(kind, fading, first, second, propagation.antennas(second), antennas)
        fades = self.fades.of(field, span, self.streams)
        if self.sampler and kind == "fading" and is_tilted(propagation, sender, listener):
            fades = self._tilted(self.sampler, fades, field, span)
        if first != sender:
            fades = fades.swapaxes(1, 2)
        return fades[:, :, : span.antennas]

    def _drawn_for(self, fading: Fading, sender: str, span: Span) -> int:
        return self.propagation.send_antennas(sender) if fading.lasts else span.antennas

    def _tilted(self, sampler: Sampler, fades: Samples, field: Field, span: Span) -> Samples:
        propagation, law = self.propagation, field.fading.known_law
        assert law is not None
        ways = [(field.sender, field.listener), (field.listener, field.sender)][: 1 + propagation.is_reciprocal]
        edges = propagation.network.edges
        weakest = min(propagation.mean_snr(way[0], edges[way]["gain"]) for way in ways if way in edges)
        name = 0 if field.fading.lasts else span.moment.name
        fade = Fade(field.sender, field.listener, name)
        flat = fades.reshape(*fades.shape[:3], -1)
        return sampler.tilted(fade, self.streams("tilt", *fade), flat, law, weakest).reshape(fades.shape)

    def pilot_noise(self, sender: str, listener: str, span: Span, kind: str = "pilots") -> Samples:
        noise = self._as_lasting(_GAUSSIAN, self.propagation.fading_of(sender, listener))
        antennas = self.propagation.antennas(listener), self._drawn_for(noise, sender, span)
        field = Field(kind, noise, sender, listener, *antennas)
        return self.fades.of(field, span, self.streams)[:, :, : span.antennas]

    def _as_lasting(self, error: Channel, fading: Fading) -> Fading:
        """What a node gets wrong about a fade lasts as long as that fade."""
        return Fading("gaussian", error, fading.coherence if fading.fades else "frame")

    def mean_snr(self, sender: str, listener: str, span: Span) -> Reals | float:
        propagation, streams = self.propagation, self.streams
        snr: Reals | float
        if (gains := self.geometry.changing_gain(sender, listener, span, streams.chosen)) is None:
            snr = propagation.mean_snr(sender, propagation.network.edges[sender, listener]["gain"])
        else:
            snr = propagation.mean_snr(sender, 1.0) * gains
        if propagation.impairments.shadowing_db:
            shadowing = streams("shadowing", *sorted([sender, listener]))
            return snr * propagation.impairments.shadows(shadowing, streams.count)
        return snr
