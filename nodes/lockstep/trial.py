"""One trial's SimPy environment: what is on its air, what it waits for, and the guards against endless stories."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import simpy

from nodes.lockstep.clock import Clock, Story, story_of
from nodes.lockstep.journal import Journal
from nodes.lockstep.mistakes import explained_at, place_of
from nodes.lockstep.payloads import Frame, Numbers, Signal, Transmission
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.world import World
from nodes.lockstep.yields import check_caller
from protocols.contracts.transceiver import Gathered
from protocols.errors import ProtocolError
from topologies.network import Network

_MOST_STEPS_AT_ONCE, _MOST_WAITS, _MOST_TRANSMISSIONS = 5_000, 100_000, 2_000
_QUIET_WAITS, _WATCHED_STEPS = 5_000, 200


class Request(simpy.Event):
    """To the physical layer. It has those of these values that its service needs."""

    env: "Trial"
    signals: tuple[Signal, ...]
    without: tuple[Frame, ...]
    numbers: Numbers
    gathered: Gathered
    start: int


class Answers(NamedTuple):
    values: Sequence[object]
    delays: Sequence[int]


class Service(Protocol):
    """Requests whose services are equal can be answered by one array call."""

    def __hash__(self) -> int: ...

    def serve(self, renderer: Renderer, requests: Sequence[Request]) -> Answers: ...


class Role(NamedTuple):
    node: str
    name: str
    story: Story


class Trial(Clock):
    now: int

    def __init__(self, world: World, index: int, journal: Journal, requests: dict[Service, list[Request]]) -> None:
        super().__init__()
        self.most_moves, self.most_steps_at_once = _MOST_WAITS, _MOST_STEPS_AT_ONCE - _WATCHED_STEPS
        self.world, self.index, self.journal, self._requests = world, index, journal, requests
        self.is_traced = index == world.traced
        self.roles: dict[simpy.Process, Role] = {}
        self.air: deque[Transmission] = deque()
        self.measured: dict[tuple[str, str], int] = {}
        """When each link was, if it has not been used since."""
        self.delivered: set[int] = set()
        self.latest_frame = 0
        """That a source has taken."""
        self.unsettled = world.books.frames
        self.live_sources = self.sources_ended = 0
        self._open_requests = self._busy_until = self._longest = 0
        self._transmissions = self._moves_at_transmission = 0
        """Since a frame was last taken or delivered."""
        self._spinning: dict[simpy.Process, None] = {}
        """Those that ran shortly before a loop in which no time passes was stopped."""

    @cached_property
    def network(self) -> Network:
        return self.world.medium.links.geometry.network_in(self.index)

    def ask(self, service: Service) -> Request:
        request = Request(self)
        self._open_requests += 1
        self._requests.setdefault(service, []).append(request)
        return request

    def answer(self, request: Request, value: object, delay: int) -> None:
        self.succeed_after(request, value, delay)
        self._open_requests -= 1
        self.run_on()

    def run_on(self) -> None:
        try:
            self.advance()
        except ProtocolError as error:
            raise type(error)(str(error)) from error.__cause__ and error.__cause__.__cause__
        except Exception as error:
            raise explained_at(self, error) from error

    def at_once(self, value: object = None) -> simpy.Event:
        self.steps_at_once += 1
        if self.steps_at_once > _MOST_STEPS_AT_ONCE:
            self.steps_at_once = 0  # So that this error is the one that ends the timeline.
            raise ProtocolError("it is in a loop in which no time passes")
        return self.happened(value)

    def timeout(self, delay: float = 0, value: object = None) -> simpy.Timeout:
        check_caller("env.timeout")
        return simpy.Timeout(self, delay, value)

    def fail_soon(self, message: str) -> None:
        def fail(_: simpy.Event) -> None:
            raise ProtocolError(message)

        simpy.Timeout(self, 0).callbacks.append(fail)

    def put_on_the_air(self, sent: Transmission) -> None:
        self._transmissions += 1
        self._moves_at_transmission = self.moves
        if self._transmissions > _MOST_TRANSMISSIONS:
            raise ProtocolError(
                f"the timeline never ends: {_MOST_TRANSMISSIONS:,} transmissions have neither taken nor delivered a"
                " frame. Limit the tries"
            )
        if sent.end > self._busy_until:
            self._busy_until = sent.end
        if sent.end - sent.start > self._longest:
            self._longest = sent.end - sent.start
        air, forgotten_until = self.air, self.now - self._longest - self.world.timing.guard
        while air and air[0].end <= forgotten_until:
            air.popleft()
        air.append(sent)
        self.journal.sent.append((self.index, sent))

    def progress(self) -> None:
        """A frame was taken or delivered."""
        self.steps_at_once = self.moves = self._transmissions = self._moves_at_transmission = 0

    def may_move_on(self) -> bool:
        """Once the sources have ended, a clock of the protocol's own must not keep the timeline going."""
        if self._open_requests:
            return False
        if self.live_sources or self.now < self._busy_until:
            return True
        return bool(self.unsettled) and self.moves - self._moves_at_transmission <= _QUIET_WAITS

    def on_excess(self, event: simpy.Event) -> None:
        if self.moves > _MOST_WAITS:
            raise ProtocolError(
                f"the timeline never ends: at time {self.now}, {_MOST_WAITS:,} waits have neither taken nor delivered"
                f" a frame. {self.whereabouts()}"
            )
        waiting = (getattr(callback, "__self__", None) for callback in event.callbacks)
        self._spinning |= dict.fromkeys(each for each in waiting if isinstance(each, simpy.Process))
        if self.steps_at_once > _MOST_STEPS_AT_ONCE:
            where = self.whereabouts([process for process in self._spinning if process.is_alive])
            raise ProtocolError(f"at time {self.now} there is a loop in which no time passes: {where}")

    def whereabouts(self, processes: Sequence[simpy.Process] = ()) -> str:
        """Of these, or else of the nodes' own."""
        places = []
        for process in processes or [process for process in self.roles if process.is_alive]:
            node = self.roles[process].node if process in self.roles else "a process"
            places.append(f"{node} waits at {place_of(story_of(process))}")
        more = "; …" if len(places) > 8 else ""
        return "; ".join(places[:8]) + more
