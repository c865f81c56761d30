"""The physical layer's answers, each to many trials at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nodes.air.propagation import Moment
from nodes.books.books import errors_in
from nodes.books.trace import Outcome
from nodes.lockstep.payloads import Frame, Look
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.trial import Answers, Request
from phy.codes.iteration import Decided
from protocols.contracts.gauge import Gauge
from protocols.contracts.signals import Reception
from protocols.contracts.transceiver import LINEAR, Copy


class Subtraction(NamedTuple):
    part: int
    """Its place among a signal's parts."""
    frame: int
    """The place of its frame in the request's `without`."""


@dataclass(unsafe_hash=True, slots=True)
class Decoding:
    node: str
    is_final: bool
    shapes: Hashable

    def serve(self, renderer: Renderer, requests: Sequence[Request]) -> Answers:
        world = renderer.world
        if not world.loses_nothing:
            return self._frames(renderer, requests, self.decided(renderer, requests))
        flow_of = world.scheme.setting.flow_of
        frames = [Frame(self.node, each.numbers, flow_of(each.numbers[0]), None, 0, True) for each in requests]
        return Answers(frames, [world.timing.decoding_time(1)] * len(frames))

    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        raise NotImplementedError

    def _frames(self, renderer: Renderer, requests: Sequence[Request], decided: Decided) -> Answers:
        world, rows, node = renderer.world, renderer.rows, self.node
        crc, flow_of = world.link.crc, world.scheme.setting.flow_of
        numbers = [request.numbers for request in requests]
        errors = errors_in(node, decided.bits, renderer.true_bits(numbers), crc)
        world.books.decided(None if self.is_final else node, np.array(numbers)[:, 0], rows, errors)
        world.books.wrong_checks.enter(0, rows, errors.clip(max=1))
        passes = crc.passes(decided.bits).tolist() if crc.can_tell else [None] * len(requests)
        frames = [
            Frame(node, own, flow_of(own[0]), bits, wrong, is_passed)
            for own, bits, wrong, is_passed in zip(numbers, decided.bits, errors.tolist(), passes, strict=True)
        ]
        delays = world.timing.decoding_time(decided.iterations).tolist()
        for place in np.flatnonzero(rows == world.traced).tolist() if world.traced is not None else ():
            request, frame = requests[place], frames[place]
            heard_until, done_at = max(signal.end for signal in request.signals), request.env.now + delays[place]
            result = errors[place], decided.iterations[place], passes[place] if crc.bits else None
            frame._outcome = Outcome(node, frame.number, self.is_final, heard_until, done_at, *result)
            world.trace.attempts.append(frame._outcome)
        return Answers(frames, delays)


@dataclass(unsafe_hash=True, slots=True)
class DecodingCopies(Decoding):
    looks: tuple[Look, ...]
    subtractions: tuple[tuple[Subtraction, ...], ...]
    """For each signal, if there are any."""

    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        link, keys, copies = renderer.world.link, renderer.world.scheme.parameters, []
        gauged: list[Reception] = []
        detector = getattr(keys, "detector" if self.is_final else "relay_detector")
        for look in self.looks:
            sound = renderer.heard([request.signals[look.signal] for request in requests])
            reception = sound.reception(look.wanted)
            for part, frame in self.subtractions[look.signal] if self.subtractions else ():
                bits = renderer.bits([request.without[frame] for request in requests])
                reception = link.without(reception, sound.arrivals[part], bits)
            slot = link.observe(reception, detector, self.node)
            copies += [Copy(slot, place) for place in range(len(look.wanted))]
            if renderer.world.gauges:
                gauged.append(reception)
        if renderer.world.gauges:
            self._enter_the_information(renderer, requests, renderer.world.gauges.of_destinations, gauged)
        return link.decode(copies)

    def _enter_the_information(
        self, renderer: Renderer, requests: Sequence[Request], gauge: Gauge, receptions: Sequence[Reception]
    ) -> None:
        """An XOR counts for each of its frames that is for this node."""
        flow_of = renderer.world.scheme.setting.flow_of
        own = [
            (place, number - 1)
            for place, request in enumerate(requests)
            for number in request.numbers
            if flow_of(number).destination == self.node
        ]
        if own:
            places, lines = np.array(own).T
            information = gauge.information([copy for each in receptions for copy in gauge.copies(each, self.node)])
            renderer.world.books.information.enter(lines, renderer.rows[places], information[places])


@dataclass(unsafe_hash=True, slots=True)
class DecodingFurther(Decoding):
    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        link, columns = renderer.world.link, zip(*(request.signals for request in requests), strict=True)
        receptions = (renderer.heard(signals).reception([0]) for signals in columns)
        copies = [Copy(link.observe(reception, LINEAR, self.node), 0) for reception in receptions]
        return link.decode_further([request.gathered for request in requests], copies)


@dataclass(unsafe_hash=True, slots=True)
class DecodingXor(Decoding):
    second: int
    """The place of the other frame among the signal's parts."""

    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        sound = renderer.heard([request.signals[0] for request in requests])
        return renderer.world.link.decode_xor(sound.reception([0, self.second]))


@dataclass(unsafe_hash=True, slots=True)
class Measuring:
    links: tuple[tuple[str, str], ...]

    def serve(self, renderer: Renderer, requests: Sequence[Request]) -> Answers:
        world, links = renderer.world, renderer.medium.links
        starts, propagation = np.array([request.start for request in requests]), links.propagation
        snrs, correlation = [], world.timing.control.measurement_correlation
        for sender, listener in self.links:
            # An interferer sends no frames, so it is measured for as long as the source's lasts.
            like = world.scheme.setting.flows[0].source if propagation.is_interferer(sender) else sender
            snrs.append(links.combined_snr(sender, listener, Moment(starts, starts), world.periods(like), correlation))
        return Answers(np.transpose(snrs).tolist(), [0] * len(starts))
