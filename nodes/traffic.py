"""When frames arrive, and how a fixed schedule waits for them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocols.contracts.roles import Trials
from protocols.contracts.schedules import Schedule, Slot, Transmission

Moments = NDArray[np.int64]


@dataclass(frozen=True)
class Traffic:
    arrivals: Literal["poisson", "periodic"]
    load: float
    """Of each flow: mean arrivals in the time of one transmission."""
    queue: int | None = None
    """How many frames can wait at a source. A further one is dropped."""

    def times(self, generator: np.random.Generator, frames: int, trials: int, periods: int) -> Moments:
        """(frames, trials)"""
        if self.arrivals == "periodic":
            steps = np.broadcast_to(np.arange(frames)[:, None], (frames, trials))
        else:
            steps = generator.standard_exponential((frames, trials)).cumsum(axis=0)
        return np.ceil(np.round(steps * (periods / self.load), 6)).astype(np.int64)


class SlotTimes(NamedTuple):
    """A slot in each trial. The trials still move as one, but each has a clock of its own."""

    start: Moments
    in_use: dict[int, Trials]
    """By frame."""


class Timetable(NamedTuple):
    schedule: Schedule
    times: list[SlotTimes]
    dropped: Trials
    """(frames, trials)"""


def check_waiting(schedule: Schedule) -> None:
    """Raises ValueError for a schedule that cannot wait for a frame without holding up those before it."""
    last = {sent.frame: index for index, slot in enumerate(schedule) for sent in slot.transmissions}
    newest = 0
    for index, slot in enumerate(schedule):
        frames = {sent.frame for sent in slot.transmissions}
        new, old = {frame for frame in frames if frame > newest}, {frame for frame in frames if frame <= newest}
        is_behind = any(last[frame] > index for frame in range(max(newest - 20, 1), newest + 1))
        if slot.access == "on-request" or (new and (new != {newest + 1} or is_behind)) or len(old) > 1:
            raise ValueError(
                "traffic.arrivals: this schedule cannot wait for a frame, because it has more than two frames under way"
                " or slots on request; leave out protocol.reuse, timing.down and the decoding delays, or the traffic"
            )
        newest += len(new)


def timetable(schedule: Schedule, arrivals: Moments, queue: int | None, guard: int) -> Timetable:
    """A slot that brings a new frame waits for it. If it also forwards the one before, that goes ahead on its own."""
    frames, trials = arrivals.shape
    table, free = Timetable((), [], np.zeros((frames, trials), bool)), np.zeros(trials, np.int64)
    slots: list[Slot] = []
    left_the_queue = np.full((min(queue or 1, frames), trials), -1)  # When the latest frames did.

    def add(like: Slot, sent: list[Transmission], earliest: Moments, in_use: dict[int, Trials]) -> Moments:
        start, periods, clock = np.maximum(free, earliest), like.end - like.start, slots[-1].end if slots else 0
        slots.append(Slot(clock, clock + periods, tuple(sent), like.access))
        table.times.append(SlotTimes(start, in_use))
        free[:] = np.where(np.logical_or.reduce(list(in_use.values())), start + periods + guard, free)
        return start

    newest = planned_end = 0
    for slot in schedule:
        earliest, planned_end = free + slot.start - planned_end, slot.end
        old = [sent for sent in slot.transmissions if sent.frame <= newest]
        in_use = {sent.frame: ~table.dropped[sent.frame - 1] for sent in old}
        if len(old) == len(slot.transmissions):
            add(slot, old, earliest, in_use)
            continue
        arrival, is_dropped, newest = arrivals[newest], table.dropped[newest], newest + 1
        is_dropped |= bool(queue) & (left_the_queue[0] > arrival)
        if old:
            is_alone = (arrival > earliest) | is_dropped
            add(slot, old, earliest, {frame: used & is_alone for frame, used in in_use.items()})
            in_use = {frame: used & ~is_alone for frame, used in in_use.items()}
        start = add(slot, list(slot.transmissions), np.maximum(earliest, arrival), in_use | {newest: ~is_dropped})
        left_the_queue = np.where(is_dropped, left_the_queue, np.vstack([left_the_queue[1:], start]))
    return table._replace(schedule=tuple(slots))
