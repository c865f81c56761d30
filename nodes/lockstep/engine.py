"""Running a batch of trials in lockstep."""

import gc
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

import numpy as np

from nodes.books.books import ALL, NOT_YET
from nodes.books.trace import Trace
from nodes.lockstep.clock import Story
from nodes.lockstep.eavesdropping import enter_the_leaks
from nodes.lockstep.journal import Journal
from nodes.lockstep.mistakes import explained
from nodes.lockstep.queues import Backlog
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.station import Station
from nodes.lockstep.trial import Request, Role, Service, Trial
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_helpers
from protocols.contracts.protocol import Protocol
from protocols.errors import ProtocolError

_NOTES_A_TRIAL, _FEWEST_NOTES = 2, 64
"""That the journal keeps before it posts them. A note of a transmission holds its frame's bits."""


def run_in_lockstep(protocol: Protocol, world: World) -> None:
    """The results go to the world's books, which it closes."""
    with _collector_paused():
        _Batch(protocol, world).run()  # Once it has returned, the collector's first pass frees all trials.


class _Batch:
    def __init__(self, protocol: Protocol, world: World) -> None:
        self._protocol, self._world, self._journal = protocol, world, Journal(world)
        self._roles = _roles(protocol, world)
        self._requests: dict[Service, list[Request]] = {}
        self._stations: list[dict[str, Station]] = []

    def run(self) -> None:
        books = self._world.books
        trials = [self._started(index) for index in range(books.trials)]
        while self._requests:
            self._serve_the_most_wanted()
            if len(self._journal.sent) > _NOTES_A_TRIAL * len(trials) + _FEWEST_NOTES:
                self._journal.post()
        for trial in trials:
            # Relays and destinations may wait for ever, but a source that does is stuck.
            if trial.live_sources and trial.unsettled:
                raise ProtocolError(f"a deadlock at time {trial.now}: {trial.whereabouts()}")
        self._journal.post()
        enter_the_leaks(self._world, self._journal.overheard)
        awaited = [NOT_YET if trial.live_sources else int(trial.sources_ended) for trial in trials]
        books.close(awaited_until=np.array(awaited))
        books.waiting.enter(0, ALL, list(map(_time_in_queues, self._stations, books.duration.tolist())))
        _tidy(books.trace)
        for trial in trials:
            for role in trial.roles.values():
                role.story.close()

    def _serve_the_most_wanted(self) -> None:
        """The others gather meanwhile."""
        service = max(self._requests, key=lambda each: len(self._requests[each]))
        waiting = self._requests.pop(service)
        for requests in [waiting] if self._world.books.trials > 1 else [[request] for request in waiting]:
            renderer = Renderer(self._world, np.array([request.env.index for request in requests]))
            for request, value, delay in zip(requests, *service.serve(renderer, requests), strict=True):
                request.env.answer(request, value, delay)

    def _started(self, index: int) -> Trial:
        world, books, flows = self._world, self._world.books, self._world.scheme.setting.flows
        trial = Trial(world, index, self._journal, self._requests)
        stations: dict[str, Station] = {}
        for node in world.neighbours:
            stations[node] = Station(trial, node, stations)
        self._stations.append(stations)
        for first, flow in enumerate(flows):
            arrivals = None if books.arrivals is None else books.arrivals[first :: len(flows), index].tolist()
            numbers = range(first + 1, books.frames + 1, len(flows))
            stations[flow.source].backlogs[flow.destination] = Backlog(trial, numbers, arrivals)
        for node, name in self._roles:
            role = Role(node, name, getattr(self._protocol, name)(stations[node]))
            trial.live_sources += name == "source"
            trial.roles[trial.process(_watched(trial, *role))] = role
        trial.run_on()
        return trial


def _roles(protocol: Protocol, world: World) -> list[tuple[str, str]]:
    """Each node, with each of its roles that the protocol has a story for."""
    flows, roles = world.scheme.setting.flows, []
    for node in world.neighbours:
        own = [role for role in ("source", "destination") if any(getattr(flow, role) == node for flow in flows)]
        told = (role for role in own or ["relay"] if getattr(type(protocol), role) is not getattr(Protocol, role))
        roles += [(node, role) for role in told]
    for role in dict.fromkeys(role for _, role in roles):
        if not inspect.isgeneratorfunction(getattr(protocol, role)):
            raise ProtocolError(f"{protocol.name}.{role} must be a generator: it needs a yield")
        check_helpers(type(protocol), role)
    return roles


def _watched(trial: Trial, node: str, role: str, story: Story) -> Story:
    try:
        yield from story
    except Exception as error:
        raise explained(error, node, int(trial.now)) from error
    if role == "source":
        trial.live_sources -= 1
        trial.sources_ended = trial.now


def _time_in_queues(stations: dict[str, Station], end: int) -> int:
    queues = [station.queue for station in stations.values() if "queue" in vars(station)]
    for queue in queues:
        queue.settle(end)
    return sum(queue.waited for queue in queues)


def _tidy(trace: Trace) -> None:
    """Of a node's decisions on a frame, the one that it delivered counts, or else its last."""
    delivered = {(outcome.node, outcome.frame) for outcome in trace.outcomes}
    last = {(each.node, each.frame): each for each in trace.attempts if (each.node, each.frame) not in delivered}
    trace.outcomes += last.values()
    trace.attempts = [each for each in trace.attempts if last.get((each.node, each.frame)) is not each]
    together = (list(group) for _, group in groupby(sorted(trace.slots), key=lambda slot: (slot.start, slot.end)))
    trace.slots = [
        slots[0]._replace(transmissions=tuple(sent for slot in slots for sent in slot.transmissions))
        for slots in together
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
