"""When each slot takes place, where that differs between trials: with traffic, and with slots on request."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from nodes.books.books import ALL, NEVER
from nodes.books.trace import SlotTimes
from nodes.scene import Scene
from phy.arrays import Integers, Trials
from protocols.contracts.schedules import Schedule, Slot, Transmission

_LONG_AGO = -(1 << 62)


class Turn(NamedTuple):
    times: SlotTimes | None = None
    """None where the common clock holds for all."""
    unasked: Mapping[str, Trials] = {}
    """By sender: where the request for its slot was lost."""


def check_waiting(schedule: Schedule) -> None:
    """Raises ValueError for a schedule that cannot wait for a frame without holding up those before it."""
    last = {sent.frame: index for index, slot in enumerate(schedule) for sent in slot.transmissions}
    newest = 0
    for index, slot in enumerate(schedule):
        frames = {sent.frame for sent in slot.transmissions}
        new, old = {frame for frame in frames if frame > newest}, {frame for frame in frames if frame <= newest}
        is_behind = any(last[frame] > index for frame in range(max(newest - 20, 1), newest + 1))
        if (new and (new != {newest + 1} or is_behind or slot.is_on_request)) or len(old) > 1:
            raise ValueError(
                "traffic.arrivals: this schedule cannot wait for a frame, because it has more than two frames under"
                " way; leave out protocol.reuse, or the traffic"
            )
        newest += len(new)


class Timetable:
    """A slot that brings a new frame waits for it. If it also forwards the one before, that goes ahead on its own.

    A slot on request waits for the destination's word, and is left out where that says that the frame has come.
    """

    def __init__(self, planned: Schedule, scene: Scene) -> None:
        self._planned, self._scene, self._books = planned, scene, scene.books
        self._last_end = np.full(scene.books.trials, _LONG_AGO)
        self._left_the_queue = np.full((min(scene.queue or 1, scene.books.frames), scene.books.trials), -1)
        """When the latest frames did."""

    @property
    def schedule(self) -> Schedule:
        """Every slot that some trial may have, end to end on the common clock."""
        slots: list[Slot] = []
        for slot, old, new in self._split():
            for sent in (tuple(old), slot.transmissions) if old and new else (slot.transmissions,):
                start = slots[-1].end if slots else 0
                slots.append(Slot(start, start + slot.end - slot.start, sent, slot.access))
        return tuple(slots)

    @property
    def planned_places(self) -> list[int]:
        """For each slot of `schedule`, the planned one that it comes from."""
        return [place for place, (_, old, new) in enumerate(self._split()) for _ in range(2 if old and new else 1)]

    def turns(self) -> Iterator[Turn]:
        """One for each slot of `schedule`. Each must have taken place before the next is asked for."""
        previous = Slot(0, 0, ())
        for number, (slot, old, new) in enumerate(self._split()):
            earliest = self._free + slot.start - previous.end
            if slot.is_on_request or previous.is_on_request:
                earliest = np.maximum(earliest, self._last_end + self._scene.timing.control.latency)
            in_use = {sent.frame: ~self._books.drops.values[sent.frame - 1] for sent in old}
            if new:
                yield from self._with_a_new_frame(slot, new, earliest, in_use)
            elif slot.is_on_request:
                yield self._on_request(slot, number, earliest, in_use)
            else:
                yield Turn(self._taken(slot, earliest, in_use))
            previous = slot

    def _split(self) -> Iterator[tuple[Slot, list[Transmission], int]]:
        """Each slot; its transmissions of frames that are under way; and the frame that it waits for, or 0."""
        newest = 0 if self._books.arrivals is not None else self._books.frames
        for slot in self._planned:
            old = [sent for sent in slot.transmissions if sent.frame <= newest]
            is_new = len(old) < len(slot.transmissions)
            newest += is_new
            yield slot, old, newest if is_new else 0

    @property
    def _free(self) -> Integers:
        return np.maximum(self._last_end + self._scene.timing.guard, 0)

    def _taken(self, slot: Slot, earliest: Integers, in_use: dict[int, Trials]) -> SlotTimes:
        start = np.maximum(self._free, earliest)
        is_used = np.logical_or.reduce(list(in_use.values())) if in_use else True
        self._last_end = np.where(is_used, start + slot.end - slot.start, self._last_end)
        return SlotTimes(start, in_use)

    def _with_a_new_frame(self, slot: Slot, frame: int, earliest: Integers, old: dict[int, Trials]) -> Iterator[Turn]:
        books = self._books
        assert books.arrivals is not None
        arrival = books.arrivals[frame - 1]
        is_dropped = bool(self._scene.queue) & (self._left_the_queue[0] > arrival)
        books.dropped(frame, ALL, is_dropped)
        if old:
            is_alone = (arrival > earliest) | is_dropped
            yield Turn(self._taken(slot, earliest, {number: used & is_alone for number, used in old.items()}))
            old = {number: used & ~is_alone for number, used in old.items()}
        times = self._taken(slot, np.maximum(earliest, arrival), old | {frame: ~is_dropped})
        books.left_the_queue(frame, ALL, times.start, ~is_dropped)
        moved_up = np.vstack([self._left_the_queue[1:], times.start])
        self._left_the_queue = np.where(is_dropped, self._left_the_queue, moved_up)
        yield Turn(times)

    def _on_request(self, slot: Slot, number: int, earliest: Integers, in_use: dict[int, Trials]) -> Turn:
        scene, control = self._scene, self._scene.timing.control
        deliveries = self._books.delivery.values[[frame - 1 for frame in in_use]]
        is_needed = ((deliveries == NEVER) | (deliveries + control.latency > earliest)).any(axis=0)
        unasked = {}
        for sender, frame, _ in slot.transmissions:
            flow = scene.scheme.setting.flow_of(frame)
            chances = scene.medium.streams.generator("request", number, sender).random(self._books.trials)
            unasked[sender] = (chances < control.loss) | scene.script.loses_message(flow.destination, sender)
            if not any(later.is_on_request for later in self._planned[number + 1 : number + 2]):
                scene.script.loses_message(flow.destination, flow.source)  # It goes on whether that arrives or not.
        return Turn(self._taken(slot, earliest, {frame: used & is_needed for frame, used in in_use.items()}), unasked)
