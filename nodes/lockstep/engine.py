"""Running a batch of trials in lockstep."""

import gc
import inspect
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from nodes.books.books import ALL, NOT_YET
from nodes.books.trace import Trace
from nodes.lockstep.agent import Choosing
from nodes.lockstep.eavesdropping import enter_the_leaks
from nodes.lockstep.journal import Journal
from nodes.lockstep.queues import Backlog, Queue
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.singly import LoneDecoder
from nodes.lockstep.station import Station
from nodes.lockstep.trial import Request, Service, Trial
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_helpers
from protocols.contracts.protocol import Protocol
from protocols.errors import ProtocolError

_TOO_LATE = (
    "has values from well after a timeline's last transmission, which are left out. If it should have them, as a"
    " lifetime should, raise frames"
)
_WAITS_FOR_EVER = (
    "waits for silence for ever in some timelines, because the interferers stay above radio.sense_threshold. Its frames"
    " count as lost. Its wait counts as no time, so do not rely on the throughput, the goodput or the delay"
)


class Question(NamedTuple):
    """To an agent."""

    node: str
    time: int
    observation: object
    rewards: dict[str, float]
    """By node, since the last one."""


class Ending(NamedTuple):
    rewards: dict[str, float]
    """Since the last question."""
    warnings: tuple[str, ...]


Episode = Generator[Question, object, Ending]
"""It is sent each action."""


def run_in_lockstep(protocol: Protocol, world: World) -> None:
    """The results go to the world's books, which it closes."""
    with _collector_paused():
        next(episode_of(protocol, world), None)


def episode_of(protocol: Protocol, world: World) -> Episode:
    """The same, with a stop for each choice of the world's agent, if it has one."""
    return _Batch(protocol, world).run()


class _Batch:
    def __init__(self, protocol: Protocol, world: World) -> None:
        self._protocol, self._world, self._journal = protocol, world, Journal(world)
        self._roles = _roles(protocol, world)
        self._requests: dict[Service, list[Request]] = {}
        self._lone_decoders = {node: LoneDecoder.at(node, world) for node in world.neighbours}
        self._stations: list[dict[str, Station]] = []

    def run(self) -> Episode:
        trials = [self._started(index) for index in range(self._world.books.trials)]
        while self._requests:
            if list(self._requests) == [Choosing()]:
                yield from self._ask_the_agent()
            else:
                self._serve_the_most_wanted()
        self._close(trials)
        return Ending(trials[0].recorder.rewards, tuple(self._world.trace.warnings))

    def _close(self, trials: list[Trial]) -> None:
        books = self._world.books
        self._check_the_forwarding(is_any_lost=any(trial.unsettled for trial in trials))
        for trial, stations in zip(trials, self._stations, strict=True):
            if trial.unsettled and (jammed := _jammed_in(trial, stations)):
                books.trace.warn(f"{jammed} {_WAITS_FOR_EVER}")
            # Relays and destinations may wait for ever, but a source that does is stuck.
            elif trial.unsettled and not all(stations[source].sleeps_for_ever for source in trial.live_sources):
                raise ProtocolError(f"a deadlock at time {trial.now}: {trial.whereabouts()}")
        self._journal.post()
        enter_the_leaks(self._world, self._journal.overheard)
        has_no_end = not _tells(self._protocol, "source")
        awaited = [NOT_YET if trial.live_sources or has_no_end else int(trial.sources_ended) for trial in trials]
        books.close(awaited_until=np.array(awaited))
        books.waiting.enter(0, ALL, list(map(_time_in_queues, trials, books.duration.tolist())))
        _tidy(books.trace)
        for trial, stations in zip(trials, self._stations, strict=True):
            for name in trial.recorder.close(trial.records_until):
                books.trace.warn(f"the measure {name} {_TOO_LATE}")
            trial.close(trial.alive)
            for held in (trial.owners, trial.queues, trial.on_silence, stations):
                held.clear()

    def _check_the_forwarding(self, *, is_any_lost: bool) -> None:
        if not (is_any_lost and (forwarding := self._world.forwarding)):
            return
        listeners = {name for stations in self._stations for name, node in stations.items() if node.has_listened}
        if fault := forwarding.fault(listeners):
            raise ProtocolError(f"{self._protocol.name}: {fault}")
        if doubt := forwarding.doubt():
            self._world.trace.warn(f"{self._protocol.name}: {doubt}")

    def _ask_the_agent(self) -> Generator[Question, object, None]:
        request, *later = self._requests.pop(Choosing())
        if later:
            self._requests[Choosing()] = later
        trial = request.env
        action = yield Question(request.node, int(trial.now), request.observation, request.rewards)
        trial.answer(request, action, 0)

    def _serve_the_most_wanted(self) -> None:
        """The others gather meanwhile."""
        services = (each for each in self._requests if type(each) is not Choosing)
        service = max(services, key=lambda each: len(self._requests[each]))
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
            stations[node] = Station(trial, node, stations, self._lone_decoders[node])
        self._stations.append(stations)
        for first, flow in enumerate(flows):
            source = stations[flow.source]
            if world.scheme.setting.numbers_of(first + 1)[0] == first + 1:
                arrivals = None if books.arrivals is None else books.arrivals[first :: len(flows), index]
                numbers = range(first + 1, books.frames + 1, len(flows))
                backlog = Backlog(trial, numbers, arrivals, world.address_of(first + 1, flow.source))
                source.only_backlog = None if source.backlogs else backlog
                source.ends_with_its_frames = not _tells(self._protocol, "source")
                trial.live_sources.add(flow.source)
            source.backlogs[flow.destination] = backlog
        for node, role in self._roles:
            story = getattr(self._protocol, role)(stations[node])
            process = trial.start(node, story)
            if role == "source":
                process.callbacks.append(lambda _, node=node: trial.end_source(node))  # type: ignore[misc]
        trial.run_on()
        return trial


def _tells(protocol: Protocol, role: str) -> bool:
    return getattr(type(protocol), role) is not getattr(Protocol, role)


def _roles(protocol: Protocol, world: World) -> list[tuple[str, str]]:
    """Each node, with each of its roles that the protocol has a story for."""
    flows, roles = world.scheme.setting.flows, []
    ends = {role: {getattr(flow, role) for flow in flows} for role in ("source", "destination")}
    for node in world.neighbours:
        own = [role for role, nodes in ends.items() if node in nodes] or ["relay"]
        roles += [(node, role) for role in (*own, "every_node") if _tells(protocol, role)]
    for role in dict.fromkeys(role for _, role in roles):
        if not inspect.isgeneratorfunction(getattr(protocol, role)):
            raise ProtocolError(f"{protocol.name}.{role} must be a generator: it needs a yield")
        check_helpers(type(protocol), role)
    return roles


def _jammed_in(trial: Trial, stations: dict[str, Station]) -> str | None:
    """A node that still waits for silence, though nothing more is sent."""
    if not trial.world.has_interferers:
        return None
    return next(
        (name for name, node in stations.items() if node.latest_deferral and node.latest_deferral.is_open), None
    )


def _time_in_queues(trial: Trial, end: int) -> int:
    queues = cast(list[Queue], trial.queues)
    for queue in queues:
        queue.settle(end)
    return sum(queue.waited for queue in queues)


def _tidy(trace: Trace) -> None:
    """Of a node's decisions on a frame, the one that it delivered counts, or else its last."""
    tried = {(each.node, each.frame) for each in trace.attempts}
    delivered = {key for each in trace.outcomes if (key := (each.node, each.frame)) in tried}
    last = {(each.node, each.frame): each for each in trace.attempts if (each.node, each.frame) not in delivered}
    trace.outcomes += last.values()
    trace.attempts = [each for each in trace.attempts if last.get((each.node, each.frame)) is not each]
    together = (group for _, group in groupby(sorted(trace.slots), key=lambda slot: (slot.start, slot.end)))
    trace.slots = [
        first._replace(transmissions=tuple(sent for slot in (first, *others) for sent in slot.transmissions))
        if others
        else first
        for first, *others in together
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
