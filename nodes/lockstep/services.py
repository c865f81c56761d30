"""The physical layer's answers, each to many trials at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nodes.air.propagation import Moment
from nodes.books.books import errors_in
from nodes.books.trace import Outcome
from nodes.lockstep.payloads import Frame, Look, Signal, own_copy
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.trial import Answers, Request
from phy.arrays import Bits
from phy.codes.iteration import Decided
from protocols.contracts.gauge import Gauge
from protocols.contracts.signals import Reception
from protocols.contracts.transceiver import LINEAR, Copy, Mode, Transceiver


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
        return self._frames(renderer, requests, self.decided(renderer, requests))

    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        raise NotImplementedError

    def _frame(self, request: Request, bits: Bits, errors: int, passes: bool | None) -> Frame:
        address = request.env.world.address_of(request.numbers[0], self.node)
        frame = Frame(self.node, request.numbers, address, bits, errors, passes)
        frame._header = own_copy(request.header)
        return frame

    def _frames(self, renderer: Renderer, requests: Sequence[Request], decided: Decided) -> Answers:
        world, rows, node = renderer.world, renderer.rows, self.node
        crc, number_at = world.link.crc, world.scheme.setting.number_at
        errors = errors_in(node, decided.bits, renderer.true_bits([request.numbers for request in requests]), crc)
        numbers = [number_at(each.numbers[0], node) if self.is_final else each.numbers[0] for each in requests]
        notes = np.stack([numbers, rows, errors], axis=1).ravel().tolist()
        requests[0].env.journal.decided[None if self.is_final else node] += notes
        passes = crc.passes(decided.bits).tolist() if crc.can_tell else [None] * len(requests)
        frames = list(map(self._frame, requests, decided.bits, errors.tolist(), passes))
        delays = world.timing.decoding_time(decided.iterations).tolist()
        for place in np.flatnonzero(rows == world.traced).tolist() if world.traced is not None else ():
            request, frame = requests[place], frames[place]
            heard_until, done_at = max(signal.end for signal in request.signals), request.env.now + delays[place]
            result = errors[place], decided.iterations[place], passes[place] if crc.bits else None
            frame._outcome = Outcome(node, numbers[place], self.is_final, heard_until, done_at, *result)
            world.trace.attempts.append(frame._outcome)
        return Answers(frames, delays)


@dataclass(unsafe_hash=True, slots=True)
class DecodingCopies(Decoding):
    looks: tuple[Look, ...]
    subtractions: tuple[tuple[Subtraction, ...], ...]
    """For each signal, if there are any."""

    def decided(self, renderer: Renderer, requests: Sequence[Request]) -> Decided:
        world, by_mode = renderer.world, dict[Mode | None, tuple[Transceiver, list[Copy]]]()
        gauged: list[tuple[Signal, Reception]] = []
        for look in self.looks:
            signals = [request.signals[look.signal] for request in requests]
            sound, link = renderer.heard(signals), signals[0]._link
            reception = sound.reception(look.wanted)
            for part, frame in self.subtractions[look.signal] if self.subtractions else ():
                bits = renderer.bits([request.without[frame] for request in requests])
                reception = link.without(reception, sound.arrivals[part], bits)
            slot = link.observe(reception, world.detectors[self.is_final], self.node)
            by_mode.setdefault(link.mode, (link, []))[1].extend(Copy(slot, place) for place in range(len(look.wanted)))
            if world.gauges:
                gauged.append((signals[0], reception))
        if world.gauges:
            self._enter_the_information(renderer, requests, world.gauges.of_destinations, gauged)
        (link, copies), *others = by_mode.values()
        return link.decode_mixed(list(by_mode.values())) if others else link.decode(copies)

    def _enter_the_information(
        self, renderer: Renderer, requests: Sequence[Request], gauge: Gauge, heard: Sequence[tuple[Signal, Reception]]
    ) -> None:
        """An XOR counts for each of its frames that is for this node."""
        world, copies = renderer.world, list[Copy]()
        own = [
            (place, number - 1)
            for place, request in enumerate(requests)
            for frame in request.numbers
            if (number := world.scheme.setting.number_at(frame, self.node))
        ]
        if not own:
            return
        for signal, reception in heard:
            copies += world.gauge_for(signal, is_eavesdropper=False).copies(reception, self.node)
        places, lines = np.array(own).T
        world.books.information.enter(lines, renderer.rows[places], gauge.information(copies)[places])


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
        signals = [request.signals[0] for request in requests]
        sound = renderer.heard(signals)
        return signals[0]._link.decode_xor(sound.reception([0, self.second]))


@dataclass(unsafe_hash=True, slots=True)
class Measuring:
    links: tuple[tuple[str, str], ...]

    def serve(self, renderer: Renderer, requests: Sequence[Request]) -> Answers:
        world, links = renderer.world, renderer.medium.links
        starts = np.array([request.start for request in requests])
        snrs, correlation = [], world.timing.control.measurement_correlation
        for sender, listener in self.links:
            periods = world.measured_periods(sender)
            course = world.measured_course(sender, listener)
            snrs.append(links.combined_snr(sender, listener, Moment(starts, starts), periods, correlation, course))
        return Answers(np.transpose(snrs).tolist(), [0] * len(starts))
