"""Running a batch of trials in lockstep."""

import gc
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import numpy as np

from nodes.books.books import NEVER
from nodes.lockstep.air import Air
from nodes.lockstep.queues import Backlog
from nodes.lockstep.station import Station
from nodes.lockstep.trial import Trial, explained
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_helpers
from protocols.contracts.node import Process
from protocols.contracts.protocol import Protocol
from protocols.errors import ProtocolError, ScriptError


def run_in_lockstep(protocol: Protocol, world: World) -> None:
    """The results go to the world's trace."""
    with _collector_paused():
        _run(protocol, world)  # Once it has returned, the collector's first pass frees all the trials.


def _run(protocol: Protocol, world: World) -> None:
    roles = _roles(protocol, world)
    trials = [_started(protocol, world, roles, index) for index in range(world.medium.trials)]
    while world.requests:
        # The others gather meanwhile.
        key: Any = max(world.requests, key=lambda each: len(world.requests[each]))
        waiting = world.requests.pop(key)
        for requests in [waiting] if len(trials) > 1 else [[request] for request in waiting]:
            air = Air(world, np.array([request.env.index for request in requests]))
            for request, value, delay in zip(requests, *key[0](world, air, requests, *key[1:]), strict=True):
                request.answer(value, delay)
    for trial in trials:
        _check_the_end(trial)
    _count(world, trials)
    for trial in trials:
        for *_, generator in trial.processes:
            generator.close()


def _roles(protocol: Protocol, world: World) -> list[tuple[str, str]]:
    flows, roles = world.scheme.setting.flows, []
    for node in world.medium.network:
        own = [role for role in ("source", "destination") if any(getattr(flow, role) == node for flow in flows)]
        roles += [
            (node, role) for role in own or ["relay"] if getattr(type(protocol), role) is not getattr(Protocol, role)
        ]
    for _, role in roles:
        if not inspect.isgeneratorfunction(getattr(protocol, role)):
            raise ProtocolError(f"{protocol.name}.{role} must be a generator: it needs a yield")
        check_helpers(type(protocol), role)
    return roles


def _started(protocol: Protocol, world: World, roles: list[tuple[str, str]], index: int) -> Trial:
    flows, frames = world.scheme.setting.flows, len(world.trace.counter.born)
    trial = Trial(world, index, frames)
    trial.stations = {node: Station(trial, node) for node in world.neighbours}
    for first, flow in enumerate(flows):
        arrivals = None if world.arrivals is None else world.arrivals[first :: len(flows), index].tolist()
        numbers = range(first + 1, frames + 1, len(flows))
        trial.stations[flow.source].backlogs[flow.destination] = Backlog(trial, numbers, arrivals)
    for node, role in roles:
        generator = getattr(protocol, role)(trial.stations[node])
        trial.processes.append((node, role, generator))
        trial.live_sources += role == "source"
        trial.owners[trial.process(_watched(trial, node, role, generator))] = node
    trial.advance()
    return trial


def _watched(trial: Trial, node: str, role: str, generator: Process) -> Process:
    try:
        yield from generator
    except Exception as error:
        raise explained(error, node, int(trial.now)) from error
    trial.live_sources -= role == "source"


def _check_the_end(trial: Trial) -> None:
    """Relays and destinations may wait for ever, but a source that does is stuck."""
    if trial.live_sources and trial.unsettled:
        raise ProtocolError(f"a deadlock at time {trial.now}: {trial.whereabouts()}")
    for sender, listener, number in trial.world.lost_messages:
        if sender not in trial.stations or trial.stations[sender]._told.get(listener, 0) < number:
            raise ScriptError(f"lose_messages: {sender} never sends {listener} a message number {number}")


def _count(world: World, trials: list[Trial]) -> None:
    trace, counter = world.trace, world.trace.counter
    counter.first_on_air, counter.last_on_air, counter.delivered, errors = (
        np.array([getattr(trial, name) for trial in trials], np.int64).T
        for name in ("first_on_air", "last_on_air", "delivered", "errors")
    )
    counter.born = counter.first_on_air if world.arrivals is None else world.arrivals
    counter.frame_energy = np.array([trial.energy for trial in trials]).T
    counter.is_sent = counter.frame_energy > 0
    np.copyto(counter.bit_errors[0], errors, "unsafe", errors != NEVER)
    counter.duration = np.maximum([max(trial.busy_until, 1) for trial in trials], counter.delivered.max(axis=0))
    for trial in trials:
        counter.dropped[trial.dropped, trial.index] = True
        for station in trial.stations.values():
            if "queue" in vars(station):
                station.queue.settle(int(counter.duration[trial.index]))
        counter.waiting[trial.index] = trial.waiting
    counter.energy = {node: np.array([trial.stations[node].energy for trial in trials]) for node in world.neighbours}
    # Of a node's decisions on a frame, the one that it delivered counts, or else its last.
    delivered = {(outcome.node, outcome.frame) for outcome in trace.outcomes}
    last = {(each.node, each.frame): each for each in trace.attempts if (each.node, each.frame) not in delivered}
    trace.outcomes += last.values()
    trace.attempts = [each for each in trace.attempts if last.get((each.node, each.frame)) is not each]
    trace.slots = [
        slots[0]._replace(transmissions=tuple(sent for slot in slots for sent in slot.transmissions))
        for slots in (list(group) for _, group in groupby(sorted(trace.slots), key=lambda slot: slot[:2]))
    ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A batch keeps many small objects alive, and walking them again and again would take as long as the trials."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
