"""Schedules, as plain data. Time counts symbol periods, and frames count from 1."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

from protocols.errors import ProtocolError
from topologies.network import DESTINATION, OUTSIDERS, Network


class Transmission(NamedTuple):
    sender: str
    frame: int
    listeners: tuple[str, ...]


Access = Literal["fixed", "on-request", "contention", "selection", "selection-on-request"]


class Slot(NamedTuple):
    start: int
    end: int
    transmissions: tuple[Transmission, ...]
    access: Access = "fixed"
    """on-request: left out if the destination has decided its frames. contention: of the senders that have something
    to send, only the one with the strongest link to its first listener does. selection: only the one that
    the protocol selected before the frame's first slot has listened, and sends."""

    @property
    def is_on_request(self) -> bool:
        return self.access in ("on-request", "selection-on-request")

    @property
    def is_selected(self) -> bool:
        return self.access in ("selection", "selection-on-request")

    @property
    def has_one_sender(self) -> bool:
        """In each trial, whichever of its senders that is."""
        return self.access == "contention" or self.is_selected

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node for sent in self.transmissions for node in (sent.sender, *sent.listeners)))


Schedule = tuple[Slot, ...]

Plan = tuple[int, Sequence[Transmission]] | tuple[int, Sequence[Transmission], Access]
"""A slot's length, its transmissions and perhaps its access."""


def multi_source(
    frames: int, nodes: Sequence[str], sources: int, broadcast_periods: int, joint_periods: int
) -> Schedule:
    """For each frame, the first `sources` nodes broadcast to the others in turn, and then all send at once."""
    slots = []
    for frame in _numbers(frames):
        for source in nodes[:sources]:
            others = tuple(node for node in nodes if node != source)
            slots.append((broadcast_periods, [Transmission(source, frame, others)]))
        slots.append((joint_periods, [Transmission(node, frame, (DESTINATION,)) for node in nodes]))
    return back_to_back(slots)


def back_to_back(slots: Iterable[Plan]) -> Schedule:
    """Lay slots end to end from time 0."""
    schedule, now = [], 0
    for periods, transmissions, *access in slots:
        schedule.append(Slot(now, now + periods, tuple(transmissions), *access))
        now += periods
    return tuple(schedule)


def with_guards(schedule: Schedule, guard: int) -> Schedule:
    """With that many more idle periods between any two slots."""
    return tuple(
        slot._replace(start=slot.start + n * guard, end=slot.end + n * guard) for n, slot in enumerate(schedule)
    )


def with_lengths(schedule: Schedule, lengths: Sequence[int]) -> Schedule:
    """With a new length for each slot. The pauses between them stay."""
    slots, later = [], 0
    for slot, length in zip(schedule, lengths, strict=True):
        slots.append(slot._replace(start=slot.start + later, end=slot.start + later + length))
        later += length - (slot.end - slot.start)
    return tuple(slots)


def airtime(schedule: Schedule) -> dict[str, float]:
    """The symbol periods that each node spends sending, if every slot is used. Contenders share theirs."""
    periods: dict[str, float] = defaultdict(float)
    for slot in schedule:
        for sent in slot.transmissions:
            periods[sent.sender] += (slot.end - slot.start) / (len(slot.transmissions) if slot.has_one_sender else 1)
    return dict(periods)


def slots_by_frame(schedule: Schedule) -> dict[int, list[int]]:
    """The places of those that carry each frame."""
    places: dict[int, list[int]] = defaultdict(list)
    for place, slot in enumerate(schedule):
        for frame in dict.fromkeys(sent.frame for sent in slot.transmissions):
            places[frame].append(place)
    return places


def depends_on_outcomes(schedule: Schedule) -> bool:
    return any(slot.is_on_request for slot in schedule)


def check_schedule(schedule: Schedule, network: Network, frames: int) -> None:
    if not schedule:
        raise ProtocolError("the schedule has no slots")
    end = 0
    for number, slot in enumerate(schedule, start=1):
        if not end <= slot.start < slot.end:
            raise ProtocolError(f"slot {number} is empty, or starts before the one before it has ended")
        if slot.access not in get_args(Access):
            raise ProtocolError(f"slot {number} has the access {slot.access}; give {' or '.join(get_args(Access))}")
        if strangers := [node for node in slot.nodes if node not in network]:
            raise ProtocolError(f"slot {number} names {strangers[0]}, which is not in the network")
        for node in (node for node in slot.nodes if (role := network.nodes[node].get("role")) in OUTSIDERS):
            raise ProtocolError(f"slot {number} names {node}, which is one of topology.{role}s")
        if slot.is_selected and len({sent.frame for sent in slot.transmissions}) != 1:
            raise ProtocolError(f"slot {number} has the access {slot.access}, so its senders must have one frame")
        if any(sent.frame not in _numbers(frames) or not sent.listeners for sent in slot.transmissions):
            raise ProtocolError(f"in slot {number}, each transmission needs a listener and a frame from 1 to {frames}")
        for sender, _, listeners in slot.transmissions:
            if deaf := [node for node in listeners if node != sender and not network.has_edge(sender, node)]:
                raise ProtocolError(
                    f"in slot {number} {deaf[0]} listens to {sender}, but they have no link; relays have one with"
                    " topology.inter_relay_interference = true"
                )
        end = slot.end


def _numbers(frames: int) -> range:
    return range(1, frames + 1)
