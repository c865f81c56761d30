"""The physical layer's answers, each to many trials at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.air.medium import Emission
from nodes.books.books import NEVER, errors_in
from nodes.books.trace import Outcome
from nodes.lockstep.air import Air
from nodes.lockstep.payloads import Frame, Numbers
from nodes.lockstep.trial import Request
from nodes.lockstep.world import World
from phy.codes.iteration import Decided
from protocols.contracts.transceiver import LINEAR, Copy

Answers = tuple[Sequence[Any], Sequence[int]]
"""Each request's value, and how long it takes."""


def decode(
    world: World, air: Air, requests: Sequence[Request], node: str, is_final: bool, _: Any, known: Any
) -> Answers:
    """`known` has, for each signal, the place of the wanted part, and for each part that of its frame in `without`."""
    if world.loses_nothing:
        return _true_frames(world, requests, node)
    link, keys, copies = world.link, world.scheme.parameters, []
    for place, (wanted, subtracted) in enumerate(known or [(0, ())] * len(requests[0].signals)):
        reception, arrivals = air.reception([request.signals[place] for request in requests], [wanted])
        for part, frame in subtracted:
            reception = link.without(reception, arrivals[part], air.bits([r.without[frame] for r in requests]))
        copies.append(Copy(link.observe(reception, keys.detector if is_final else keys.relay_detector, node), 0))
    return _frames(world, air, requests, node, is_final, link.decode(copies))


def decode_further(world: World, air: Air, requests: Sequence[Request], node: str, is_final: bool, _: Any) -> Answers:
    if world.loses_nothing:
        return _true_frames(world, requests, node)
    link, columns = world.link, zip(*(request.signals for request in requests), strict=True)
    copies = [Copy(link.observe(air.reception(signals)[0], LINEAR, node), 0) for signals in columns]
    decided = link.decode_further([request.gathered for request in requests], copies)
    return _frames(world, air, requests, node, is_final, decided)


def decode_xor(world: World, air: Air, requests: Sequence[Request], node: str, _: Any, second: int) -> Answers:
    if world.loses_nothing:
        return _true_frames(world, requests, node)
    decided = world.link.decode_xor(air.reception([request.signals[0] for request in requests], [0, second])[0])
    return _frames(world, air, requests, node, False, decided._replace(bits=air.checked_again(decided.bits)))


def measure(world: World, air: Air, requests: Sequence[Request], links: Sequence[tuple[str, str]]) -> Answers:
    medium, starts, snrs = world.medium_of(air.rows), np.array([request.start for request in requests]), []
    for sender, listener in links:
        shape = len(starts), world.scheme.setting.send_antennas(sender), world.periods(sender)
        pilot = Emission(sender, 0, starts, np.broadcast_to(np.complex64(0), shape))
        antennas = medium.network.nodes[listener]["antennas"]
        snrs.append(antennas * medium.sound(pilot, listener, world.timing.control.measurement_age))
    return np.transpose(snrs).tolist(), [0] * len(starts)


def _true_frames(world: World, requests: Sequence[Request], node: str) -> Answers:
    flow_of = world.scheme.setting.flow_of
    frames = [Frame(node, request.numbers, flow_of(request.numbers[0]), None, 0, True) for request in requests]
    return frames, [world.timing.decoding_time(1)] * len(frames)


def _frames(
    world: World, air: Air, requests: Sequence[Request], node: str, is_final: bool, decided: Decided
) -> Answers:
    crc, counter, flow_of = world.link.crc, world.trace.counter, world.scheme.setting.flow_of
    numbers: list[Numbers] = [request.numbers for request in requests]
    errors = errors_in(node, decided.bits, air.true_bits(numbers), crc)
    if (row := 0 if is_final else counter.rows.get(node)) is not None:
        counter.bit_errors[row, np.array(numbers)[:, 0] - 1, air.rows] = errors
    np.add.at(counter.wrong_checks, air.rows, errors > 0)
    passes = crc.passes(decided.bits).tolist() if crc.can_tell else [None] * len(requests)
    frames = [
        Frame(node, own, flow_of(own[0]), bits, wrong, is_passed)
        for own, bits, wrong, is_passed in zip(numbers, decided.bits, errors.tolist(), passes, strict=True)
    ]
    delays = world.timing.decoding_time(decided.iterations).tolist()
    for place in np.flatnonzero(air.rows == (NEVER if world.traced is None else world.traced)).tolist():
        request, frame = requests[place], frames[place]
        times = max(signal.end for signal in request.signals), request.env.now + delays[place]
        result = frame._errors, decided.iterations[place], frame._passes if crc.bits else None
        frame._outcome = Outcome(node, frame.number, is_final, *times, *result)
        world.trace.attempts.append(frame._outcome)
    return frames, delays
