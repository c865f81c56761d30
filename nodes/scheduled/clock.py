"""Medium access: the clock that calls the slots, and the contest for a slot that several nodes may use."""

from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import simpy

from nodes.air.course import Target
from nodes.air.emission import Emission
from nodes.air.propagation import Moment
from nodes.books.trace import Trace
from nodes.scheduled.gauging import Gauging
from nodes.scheduled.selection import Selected, Selection
from nodes.scheduled.timetable import Turn
from phy.arrays import Reals, Trials
from phy.modem.framing import Layout
from protocols.contracts.schedules import Schedule, Slot

Process = Generator[simpy.Event, Any, None]


class Contest:
    """In each trial the highest bid wins, as the shortest timer does in opportunistic relaying. It takes no time."""

    def __init__(self, env: simpy.Environment, contenders: int) -> None:
        self._contenders, self._closed = contenders, env.event()
        self._bids: list[Reals] = []

    def enter(self, bid: Reals) -> Generator[simpy.Event, Any, Trials]:
        place = len(self._bids)
        self._bids.append(bid)
        if len(self._bids) == self._contenders:
            self._closed.succeed(np.argmax(self._bids, axis=0))
        winners = yield self._closed
        return winners == place


@dataclass(frozen=True)
class OpenSlot:
    """A slot while it takes place."""

    plan: Slot
    """On the common clock."""
    turn: Turn
    moment: Moment
    contest: Contest | None
    selected: Selected = field(default_factory=dict)
    gauging: Gauging | None = None
    layout: Layout | None = None
    on_air: list[Emission] = field(default_factory=list)
    served: dict[str, list[Target]] = field(default_factory=dict)
    """By surface. Each sender adds its links as it starts."""

    @property
    def periods(self) -> int:
        return self.plan.end - self.plan.start

    @property
    def waveform_periods(self) -> int:
        return self.layout.periods if self.layout else self.periods

    def in_use(self, frame: int) -> Trials | bool:
        return self.turn.times.in_use[frame] if self.turn.times else True

    def has_part(self, node: str, frame: int) -> Trials | bool:
        """A relay has none where another was selected."""
        return self.selected.get((node, frame), True)


class Call(NamedTuple):
    slot: OpenSlot
    completed: frozenset[int]
    """The frames that no later slot brings to this node before it sends them."""
    outdated: list[int]
    """The frames that it has no further slot for, since its last call."""
    done: simpy.Event


@dataclass
class SlotClock:
    """Calls each slot's nodes. A slot that no trial requests is left out."""

    env: simpy.Environment
    trace: Trace
    names_streams_by_time: bool
    """If not, by the common clock."""
    layouts: Sequence[Layout | None]
    selection: Selection
    gauging: Gauging | None
    _calls: dict[str, simpy.Store] = field(default_factory=dict)

    def calls_for(self, node: str) -> simpy.Store:
        return self._calls.setdefault(node, simpy.Store(self.env))

    def run(self, schedule: Schedule, turns: Iterable[Turn]) -> Process:
        env = self.env
        last_heard, expiring = _last_slots(schedule)
        for index, (plan, turn) in enumerate(zip(schedule, turns, strict=False)):
            if plan.is_on_request and turn.times and not np.any(list(turn.times.in_use.values())):
                self._close(index, None)
                continue
            yield env.timeout(plan.start - env.now)
            slot = self._opened(index, plan, turn)
            ends: list[simpy.Event] = [env.timeout(slot.periods)]
            for node in plan.nodes:
                completed = frozenset(t.frame for t in plan.transmissions if (node, t.frame, index) in last_heard)
                outdated = []
                while expiring[node] and expiring[node][0][0] < index:
                    outdated.append(expiring[node].popleft()[1])
                ends.append(env.event())
                self._calls[node].put(Call(slot, completed, outdated, ends[-1]))
            yield env.all_of(ends)
            self._close(index, slot)
            slot.on_air.clear()
        # A process that waited for ever would keep its arrays until the cycle collector came by.
        for calls in self._calls.values():
            calls.put(None)

    def _close(self, index: int, slot: OpenSlot | None) -> None:
        if not self.gauging:
            return
        if slot:
            self.gauging.overhear(slot.moment, slot.waveform_periods, slot.on_air)
        self.gauging.close(index)

    def _opened(self, index: int, plan: Slot, turn: Turn) -> OpenSlot:
        self.trace.slots.append(plan)
        moment = Moment(plan.start, plan.start)
        if turn.times:
            self.trace.times[plan.start] = turn.times
            moment = Moment(turn.times.start if self.names_streams_by_time else plan.start, turn.times.start)
        contest = Contest(self.env, len(plan.transmissions)) if plan.access == "contention" else None
        selected = self.selection.at(index, moment)
        return OpenSlot(plan, turn, moment, contest, selected, self.gauging, self.layouts[index])


def _last_slots(schedule: Schedule) -> tuple[set[tuple[str, int, int]], dict[str, deque[tuple[int, int]]]]:
    """(node, frame, index) of each slot that completes a frame; and each node's (last index, frame), in order."""
    heard: dict[tuple[str, int], int] = {}
    before_sending, involved = set(), {}
    for index, slot in enumerate(schedule):
        for sender, frame, listeners in slot.transmissions:
            if (sender, frame) in heard:
                before_sending.add((sender, frame, heard.pop((sender, frame))))
            heard.update({(listener, frame): index for listener in listeners})
            involved.update({(node, frame): index for node in (sender, *listeners)})
    expiring: dict[str, deque[tuple[int, int]]] = defaultdict(deque)
    for (node, frame), index in sorted(involved.items(), key=lambda item: item[1]):
        expiring[node].append((index, frame))
    return before_sending | {(*hearing, index) for hearing, index in heard.items()}, expiring
