"""A link's channel as subcarriers, surfaces, beams and pilots shape it.

To a listener, a beam is one antenna whose fade changes from period to period. So no receiver needs to know of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from nodes.air.course import Beams, Course, chosen_in
from nodes.air.instants import Instants
from nodes.air.links import Links, LinkState
from nodes.air.paths import Paths, weighted_sum
from nodes.air.precoding import beams_of, carried_snr, check_it_repeats, either
from nodes.air.propagation import Moment, Propagation, Span
from nodes.air.sampling import Sampler
from nodes.air.sizes import trials_that_fit
from nodes.air.streams import Streams
from phy.arrays import Reals, Samples
from phy.channel.beams import powers, through
from phy.channel.noise import complex_gaussian
from phy.modem.framing import Cells, layout_of
from protocols.contracts.precoder import Aim
from protocols.errors import ProtocolError

_PROBED_TRIALS = 1 << 15
"""For a mean power that has no formula. It is then good to about 0.5%."""


def links_in(
    propagation: Propagation, streams: Streams, sampler: Sampler | None = None, *, is_sampled: bool = True
) -> Links:
    kind = ShapedLinks if propagation.framing else Links
    return kind.of(propagation, streams, sampler, is_sampled=is_sampled)


class ShapedLinks(Links):
    """Each span has a course."""

    def state(self, sender: str, listener: str, span: Span, strength: Reals | float = 1.0) -> LinkState:
        signal = Shaped.of(self, sender, span)
        cells = span.cells or signal.cells()
        if span.antennas == 2 and not (span.block or span.periods % 2):  # One fade serves Alamouti's pair.
            cells = Cells(cells.steps[:, ::2], cells.subcarriers[:, ::2])

        def arriving(channel: Samples) -> Samples:
            if signal.beams:
                channel = through(channel, signal.beams.weights)
            amplitude = np.sqrt(strength).astype(np.float32).reshape(-1, 1, 1, 1, 1)
            by_period = signal.instants.at(cells, channel[:, :, : span.antennas] * amplitude)
            return by_period if cells.shares is None else by_period * np.float32(cells.shares[:, None, None] ** 0.5)

        def mean_power() -> Reals:
            return strength * signal.mean_power(listener) * signal.array_gain(listener)

        channel = signal.channel(listener)
        if not (estimated := signal.estimated(listener, channel, signal.now)):
            exact = arriving(channel)
            return LinkState(exact, exact, 0.0, mean_power)
        error_power = np.reshape(strength * estimated.error_power, (-1, 1))
        if signal.allocates_power:
            error_power = error_power * signal.instants.at(cells, signal.powers)
        if cells.shares is not None:
            error_power = error_power * cells.shares
        return LinkState(arriving(channel), arriving(estimated.channel), error_power, mean_power)

    def measured(self, sender: str, listener: str, span: Span, correlation: float = 1.0) -> Reals:
        if not self.propagation.network.has_edge(sender, listener):
            return np.zeros(self.streams.count)
        signal = Shaped.of(self, sender, span, age=0)
        known = signal.known_channel(listener)
        known = through(known, signal.beams.weights) if signal.beams else known[:, :, : span.antennas]
        return signal.instants.mean(powers(known).mean(axis=(1, 2)))


class _Estimated(NamedTuple):
    channel: Samples
    error_power: Reals


@dataclass
class Shaped:
    """One transmission. Its channels are those of `Paths`, at its sender's usual power."""

    links: Links
    sender: str
    moment: Moment
    course: Course
    age: int
    """Of what its sender and the surfaces know."""

    @classmethod
    def of(cls, links: Links, sender: str, span: Span, age: int | None = None) -> "Shaped":
        assert span.course
        return cls(links, sender, span.moment, span.course, links.propagation.knowledge.age if age is None else age)

    @cached_property
    def instants(self) -> Instants:
        return Instants.of(self.links.propagation.fadings, self.course.layout, self.moment.time)

    @cached_property
    def now(self) -> Paths:
        return Paths(self.links, Span(self.moment, self.course.layout.airtime, 1, instants=self.instants))

    @cached_property
    def known(self) -> Paths:
        correlation = self.links.propagation.knowledge.correlation
        if not self.age and correlation == 1:
            return self.now
        return Paths(self.links, self.now.span._replace(moment=self.moment.earlier(self.age)), correlation)

    @property
    def beams(self) -> Beams | None:
        course = self.course
        if course.beams is None and course.targets and self.links.propagation.precoder:
            course.beams = self._aimed()
            vars(self).pop("known", None)  # Its fades take memory.
        return course.beams

    @property
    def allocates_power(self) -> bool:
        return self.links.propagation.allocates_power and bool(self.course.targets)

    @property
    def powers(self) -> Reals:
        """From all antennas together: (rows, instants or 1, subcarriers or 1)."""
        assert self.beams
        return powers(self.beams.weights).sum(axis=1)

    def cells(self) -> Cells:
        """Of its waveform's periods."""
        cells = self.course.layout.cells
        if not self.beams or self.beams.order is None:
            return cells
        return cells._replace(subcarriers=self.beams.order[:, cells.subcarriers[0]])

    def channel(self, listener: str) -> Samples:
        return self.now.channel(self.sender, listener, self._turns(listener))

    def known_channel(self, listener: str) -> Samples:
        """The listener's estimate, as the sender has it."""
        channel = self.known.channel(self.sender, listener, self._turns(listener))
        estimated = self.estimated(listener, channel, self.known)
        return estimated.channel if estimated else channel

    def estimated(self, listener: str, channel: Samples, paths: Paths) -> _Estimated | None:
        """The linear MMSE estimate of each fade on its own. None if the listener knows them exactly."""
        propagation, pilots = self.links.propagation, self.course.layout.framing.pilots
        if not (propagation.impairments.estimation_error or (pilots and not propagation.is_interferer(self.sender))):
            return None
        power = self.mean_power(listener)
        share = propagation.impairments.estimation_error or 1 / (1 + pilots * self.course.power * power)
        noise = self._pilot_noise("pilots", listener, paths)
        if paths.correlation < 1:
            noise = paths.strayed(noise, self._pilot_noise("outdated pilots", listener, paths))
        return _Estimated(weighted_sum(1 - share, channel, np.sqrt(power * share * (1 - share)), noise), share * power)

    def mean_power(self, listener: str) -> Reals:
        """From one antenna to one. Paths that a surface brings into phase give more than the sum of their own."""
        amplitudes = self.now.amplitudes(self.sender, listener)
        if not self.links.propagation.surfaces_between(self.sender, listener):
            return amplitudes[:, 0] ** 2
        power = np.zeros(len(amplitudes))
        for where, case in self.course.beside().cases(len(amplitudes)):
            products = self._probed(Shaped._mean_products, listener, case)
            power[where] = ((amplitudes[where] @ products) * amplitudes[where]).sum(axis=1)
        return power

    def array_gain(self, listener: str) -> Reals:
        """The mean power with its beams, over that without."""
        gain = np.ones(self.links.streams.count)
        for where, case in self.course.cases(len(gain)) if self.beams else ():
            gain[where] = self._probed(Shaped._mean_gain, listener, case)
        return gain

    def _aimed(self) -> Beams:
        propagation, targets, rows = self.links.propagation, self.course.targets, self.links.streams.count
        assert propagation.precoder
        times, subcarriers = self.instants.offsets.shape[1], self.course.layout.framing.subcarriers
        shape = rows, propagation.send_antennas(self.sender), times, subcarriers
        carried = partial(carried_snr, self.course.label, self.course.layout)
        random = partial(self.links.streams, "precoding", self.sender, self.moment.name)
        named = tuple(target.listener for target in targets)
        chosen, beams = chosen_in(targets, rows).clip(max=len(targets) - 1), None
        for place in np.unique(chosen).tolist():
            aim = Aim(self.sender, targets[place].listener, named, shape, self._for_a_precoder, carried, random)
            own = beams_of(propagation.precoder, aim)
            if self.sender not in propagation.repeating:
                check_it_repeats(propagation.precoder, aim, own)
                propagation.repeating.add(self.sender)
            beams = own if beams is None else either(chosen == place, own, beams)
        assert beams
        return beams

    def _for_a_precoder(self, node: str) -> Samples:
        propagation = self.links.propagation
        if node not in propagation.network or node in propagation.surfaces:
            raise ProtocolError(f"there is no node {node!r} that can listen")
        if self.links.sampler and all(node != target.listener for target in self.course.targets):
            raise ProtocolError("aim.channel_to breaks the promise is_monotone = True; leave that out")
        if not propagation.network.has_edge(self.sender, node):
            antennas = propagation.antennas(node), propagation.send_antennas(self.sender)
            return np.zeros((self.links.streams.count, *antennas, 1, 1), np.complex64)
        power = np.where(self.course.power, self.course.power, 1)  # An empty slot needs weights too.
        return self.known_channel(node) * np.sqrt(power).astype(np.float32).reshape(-1, 1, 1, 1, 1)

    def _turns(self, listener: str) -> dict[str, Samples]:
        course = self.course
        for surface in self.links.propagation.surfaces_between(self.sender, listener):
            if surface not in course.turns:
                course.turns[surface] = self.known.turns(surface, course.served.get(surface, ()))
        return course.turns

    def _pilot_noise(self, kind: str, listener: str, paths: Paths) -> Samples:
        """Each transmission has pilots of its own. The error of `channel.estimation_error` lasts as its fade does."""
        propagation, streams, framing = self.links.propagation, self.links.streams, self.course.layout.framing
        antennas = propagation.send_antennas(self.sender)
        if not framing.pilots:
            return self.links.pilot_noise(self.sender, listener, paths.span._replace(antennas=antennas), kind)
        times = self.instants.offsets.shape[1]
        shape = streams.count, propagation.antennas(listener), antennas, times, framing.subcarriers
        return complex_gaussian(streams(kind, self.sender, listener, paths.span.moment.name), shape)

    def _probed(self, mean_of: Callable[["Shaped", str], Reals], listener: str, case: Course) -> Reals:
        """From fades that are drawn only for that, once for a scenario."""
        propagation, layout = self.links.propagation, case.layout
        key = repr((mean_of.__name__, self.sender, listener, case.targets, case.served))
        if key not in propagation.means:
            one_step = layout_of(layout.framing, 1, layout.block, layout.antennas)
            trials = min(_PROBED_TRIALS, trials_that_fit(propagation, one_step))
            links = Links.of(propagation, Streams(0, "mean power", trials))
            probe = replace(self, links=links, moment=Moment(0, 0), course=Course(one_step, case.targets, case.served))
            propagation.means[key] = mean_of(probe, listener)
        return propagation.means[key]

    def _mean_products(self, listener: str) -> Reals:
        """(paths, paths)"""
        fades = np.broadcast_arrays(*self.now.fades(self.sender, listener, self._turns(listener)))
        return np.array([[(first * second.conj()).real.mean(dtype=float) for second in fades] for first in fades])

    def _mean_gain(self, listener: str) -> Reals:
        assert self.beams
        arriving = powers(through(self.channel(listener), self.beams.weights)).mean(axis=(1, 2, 3, 4))
        return np.mean(arriving / self.mean_power(listener).clip(np.finfo(float).tiny))
