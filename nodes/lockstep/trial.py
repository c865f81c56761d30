"""One trial's SimPy environment: what is on its air, what it waits for, and the guards against endless stories."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import simpy

from nodes.air.sampling import TooManyFades
from nodes.lockstep.clock import LATE, WATCHED_STEPS, Clock, Story, story_of
from nodes.lockstep.journal import Journal
from nodes.lockstep.mistakes import Explained, explained_at, place_of
from nodes.lockstep.payloads import Frame, Numbers, Signal, Transmission
from nodes.lockstep.recorder import Recorder
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_caller
from protocols.contracts.transceiver import Gathered
from protocols.errors import ProtocolError
from topologies.network import Network

_MOST_STEPS_AT_ONCE, _MOST_WAITS, _MOST_TRANSMISSIONS = 5_000, 100_000, 2_000
_QUIET_WAITS, _QUIET_WAITS_AFTER_ALL = 5_000, 1_000
_MORE_FOR_A_NODE = 50
_NOBODY = "a process"


class Request(simpy.Event):
    """To the physical layer. It has those of these values that its service needs."""

    env: "Trial"
    gate: simpy.Event
    signals: tuple[Signal, ...]
    without: tuple[Frame, ...]
    numbers: Numbers
    gathered: Gathered
    start: int
    header: object
    node: str
    observation: object
    rewards: dict[str, float]


class Answers(NamedTuple):
    values: Sequence[object]
    delays: Sequence[int]


class Service(Protocol):
    """Requests whose services are equal can be answered by one array call."""

    def __hash__(self) -> int: ...

    def serve(self, renderer: Renderer, requests: Sequence[Request]) -> Answers: ...


class Trial(Clock):
    def __init__(self, world: World, index: int, journal: Journal, requests: dict[Service, list[Request]]) -> None:
        for_the_nodes = _MORE_FOR_A_NODE * len(world.neighbours)
        super().__init__(_MOST_WAITS, _MOST_STEPS_AT_ONCE + for_the_nodes)
        self._transmission_limit = _MOST_TRANSMISSIONS + for_the_nodes
        self.world, self.index, self.journal, self._requests = world, index, journal, requests
        self.is_traced = index == world.traced
        self.owners: dict[object, str] = {}
        """The node of each process that is alive."""
        self.air: deque[Transmission] = deque()
        self.crowded_until = 0
        """No transmission that starts later has met another so far."""
        self.on_silence: list[Callable[[], None]] = []
        """Each is called once, when a transmission has ended."""
        self.measured: dict[tuple[str, str], int] = {}
        """When each link was, if it has not been used since."""
        self.delivered = bytearray(world.books.frames + 1)
        """By number."""
        self.queues: list[deque[Frame]] = []
        self.latest_frame = 0
        """That a source has taken."""
        self.unsettled = world.books.frames
        self.live_sources: set[str] = set()
        self.sources_ended = self.last_delivery = 0
        self.recorder = Recorder(world.books.records, index, is_on=not world.loses_nothing)
        self.busy_until = self._longest = 0
        self._transmissions = self._moves_at_transmission = 0
        """Since a frame was last taken or delivered."""
        self._spinning: dict[simpy.Process, None] = {}
        """Those that ran shortly before a loop in which no time passes was stopped."""

    def start(self, node: str, story: Story) -> simpy.Process:
        process = simpy.Process(self, story)
        self.owners[process] = node
        process.callbacks.append(self._forget)
        return process

    def process(self, generator: Story) -> simpy.Process:
        """It belongs to the node that starts it."""
        return self.start(self.owners.get(self.active_process, _NOBODY), generator)

    @property
    def alive(self) -> list[simpy.Process]:
        return [process for process in self.owners if isinstance(process, simpy.Process) and process.is_alive]

    def _forget(self, process: simpy.Event) -> None:
        if process.ok:  # That of a failed one is needed for the message.
            node = self.owners.pop(process)
            if node in self.live_sources and node not in self.owners.values():
                self.end_source(node)

    def end_source(self, node: str) -> None:
        if node in self.live_sources:
            self.live_sources.remove(node)
            self.sources_ended = self.now

    @cached_property
    def network(self) -> Network:
        return self.world.medium.links.geometry.network_in(self.index)

    def ask(self, service: Service) -> Request:
        """Answers come in the order of their requests, however those are served."""
        request = Request(self)
        request.gate = self.closed_gate(partial(self._pass_on, request))
        self._requests.setdefault(service, []).append(request)
        return request

    def answer(self, request: Request, value: object, delay: int) -> None:
        self.open(request.gate, (value, delay))
        self.run_on()

    def answer_soon(self, value: object, delay: int = 0) -> simpy.Event:
        """At the very point at which an array call would have answered."""
        if not delay:
            return self.after(0, None, LATE, value)
        request = Request(self)
        self.after(0, partial(self._pass_on, request), LATE, (value, delay))
        return request

    def _pass_on(self, request: Request, gate: simpy.Event) -> None:
        self.succeed_after(request, *gate.value)  # type: ignore[misc]

    def run_on(self) -> None:
        try:
            self.advance()
        except Explained as error:
            raise ProtocolError(str(error)) from None
        except TooManyFades:  # No mistake of the story's. The sampler's owner explains it.
            raise
        except Exception as error:
            node = self.owners.get(self.active_process or self.failed, _NOBODY)
            raise explained_at(self, error, node) from error

    def timeout(self, delay: float = 0, value: object = None) -> simpy.Timeout:
        check_caller("env.timeout")
        return simpy.Timeout(self, delay, value)

    def fail_soon(self, message: str) -> None:
        def fail(_: simpy.Event) -> None:
            raise Explained(message)

        self.after(0, fail)

    def put_on_the_air(self, sent: Transmission) -> None:
        self._transmissions += 1
        self._moves_at_transmission = self.moves
        if self._transmissions > self._transmission_limit:
            raise ProtocolError(
                f"the timeline never ends: {self._transmission_limit:,} transmissions have neither taken nor delivered"
                " a frame. Limit the tries"
            )
        if sent.start < self.busy_until:
            self.crowded_until = max(self.busy_until, sent.end)
        if sent.end > self.busy_until:
            self.busy_until = sent.end
        if sent.periods > self._longest:
            self._longest = sent.periods
        air, forgotten_until = self.air, self.now - self._longest - self.world.timing.guard
        while air and air[0].end <= forgotten_until:
            air.popleft()
        air.append(sent)

    def cut_short(self, sent: Transmission) -> None:
        sent.end = self.now
        if sent.start >= sent.end:
            self.air.remove(sent)
        self.busy_until = max((each.end for each in self.air), default=0)

    def notice_silence(self) -> None:
        calls, self.on_silence = self.on_silence, []
        for call in calls:
            call()

    def progress(self) -> None:
        """A frame was taken or delivered."""
        self.steps_at_once = self.moves = self._transmissions = self._moves_at_transmission = 0

    def may_move_on(self) -> bool:
        """Once the sources have ended, a clock of the protocol's own must not keep the timeline going.

        In a mesh no story ends, and nodes may go on forwarding what has been delivered.
        """
        if self.live_sources or self.now < self.busy_until:
            return True
        quiet_waits, is_mesh = self.moves - self._moves_at_transmission, self.world.is_mesh
        if not self.unsettled:
            return is_mesh and quiet_waits <= _QUIET_WAITS_AFTER_ALL
        return quiet_waits <= _QUIET_WAITS or (is_mesh and self._holds_frames_to_deliver())

    def _holds_frames_to_deliver(self) -> bool:
        held = (frame for queue in self.queues for frame in queue if isinstance(frame, Frame))
        numbers = (number for frame in held for number in self.world.scheme.setting.numbers_of(frame.number))
        return not all(self.delivered[number] for number in numbers)

    @property
    def records_until(self) -> int:
        """At least, as far as that is known by now. A node may wait a frame's time for the last answer."""
        if self.live_sources:
            return self.now
        last_answer = self.busy_until + self._longest + self.world.timing.pause(reacts=True)
        return max(last_answer, self.sources_ended, self.last_delivery)

    def on_excess(self, event: simpy.Event) -> None:
        if self.moves > _MOST_WAITS:
            raise Explained(
                f"the timeline never ends: at time {self.now}, {_MOST_WAITS:,} waits have neither taken nor delivered"
                f" a frame. {self.whereabouts()}"
            )
        waiting = (getattr(callback, "__self__", None) for callback in event.callbacks)
        self._spinning |= dict.fromkeys(each for each in waiting if isinstance(each, simpy.Process))
        if self.steps_at_once > self.most_steps_at_once + WATCHED_STEPS:
            where = self.whereabouts([process for process in self._spinning if process.is_alive])
            raise Explained(f"at time {self.now} there is a loop in which no time passes: {where}")

    def whereabouts(self, processes: Sequence[simpy.Process] = ()) -> str:
        """Of these, or else of all."""
        places = []
        for process in processes or self.alive:
            places.append(f"{self.owners.get(process, _NOBODY)} waits at {place_of(story_of(process))}")
        more = "; …" if len(places) > 8 else ""
        return "; ".join(places[:8]) + more
