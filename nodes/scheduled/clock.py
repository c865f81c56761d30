"""Medium access: the clock that calls the slots, and the contest for a slot that several nodes may use."""

from collections import defaultdict, deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import simpy

from phy.arrays import Reals
from protocols.contracts.roles import Trials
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


class Call(NamedTuple):
    slot: Slot
    contest: Contest | None
    completed: frozenset[int]
    """The frames that no later slot brings to this node before it sends them."""
    outdated: list[int]
    """The frames that it has no further slot for, since its last call."""
    done: simpy.Event


@dataclass
class SlotClock:
    """Calls each slot's nodes. A slot that nobody requests is left out, and the later ones move up."""

    env: simpy.Environment
    acknowledged: dict[int, int] = field(default_factory=dict)
    """When the destination had each frame. This feedback costs nothing, and is never lost."""
    slots: list[Slot] = field(default_factory=list)
    """As they took place."""
    _calls: dict[str, simpy.Store] = field(default_factory=dict)

    def calls_for(self, node: str) -> simpy.Store:
        return self._calls.setdefault(node, simpy.Store(self.env))

    def run(self, schedule: Schedule) -> Process:
        env, planned_end = self.env, 0
        last_heard, expiring = _last_slots(schedule)
        for index, planned in enumerate(schedule):
            start, planned_end = int(env.now) + planned.start - planned_end, planned.end
            if planned.access == "on-request" and self._all_acknowledged(planned, start):
                continue
            slot = planned._replace(start=start, end=start + planned.end - planned.start)
            self.slots.append(slot)
            yield env.timeout(start - env.now)
            contest = Contest(env, len(slot.transmissions)) if slot.access == "contention" else None
            ends: list[simpy.Event] = [env.timeout(slot.end - start)]
            for node in slot.nodes:
                completed = frozenset(t.frame for t in slot.transmissions if (node, t.frame, index) in last_heard)
                outdated = []
                while expiring[node] and expiring[node][0][0] < index:
                    outdated.append(expiring[node].popleft()[1])
                ends.append(env.event())
                self._calls[node].put(Call(slot, contest, completed, outdated, ends[-1]))
            yield env.all_of(ends)
        # A process that waited for ever would keep its arrays until the cycle collector came by.
        for calls in self._calls.values():
            calls.put(None)

    def _all_acknowledged(self, slot: Slot, time: int) -> bool:
        return all(self.acknowledged.get(sent.frame, time + 1) <= time for sent in slot.transmissions)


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
