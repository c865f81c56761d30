"""A timeline's events, gathered into one box for each node and slot. Every view of a timeline draws these."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby, takewhile

from nodes.books.trace import REASONS_NOT_TO_SEND, Event
from sim.runs.result import Decoding, RunResult


@dataclass(frozen=True)
class Activity:
    node: str
    start: int
    end: int
    action: str
    """`transmit`, a reason not to, `receive`, `nothing` if it listened in vain, or `sleep`, `busy` or `defer`."""
    frames: tuple[int, ...]
    is_interfered: bool
    decodings: tuple[Decoding, ...]
    """Those made of this slot."""
    meanwhile: str = ""
    """The frames that a full-duplex node sends as it listens."""
    mode: str | None = None
    header: str | None = None
    is_aborted: bool = False

    @property
    def label(self) -> str:
        return "+".join(map(str, self.frames))

    @property
    def is_held_back(self) -> bool:
        return self.action in REASONS_NOT_TO_SEND

    @property
    def failures(self) -> list[int]:
        return [decoding.frame for decoding in self.decodings if decoding.is_wrong]


def active_nodes(result: RunResult) -> list[str]:
    """In a large network, only those that take part, in the order in which they do."""
    if not result.scenario.topology.is_any_graph:
        return list(result.nodes)
    senders_first = sorted(result.timeline, key=lambda event: (event.start, event.sender is not None))
    return list(dict.fromkeys(event.node for event in senders_first)) or list(result.nodes)


def activities(timeline: Iterable[Event], decided: Iterable[Decoding], until: float = math.inf) -> list[Activity]:
    """Those that start no later than that. The events are in the order of their starts."""
    timeline = list(takewhile(lambda event: event.start <= until, timeline))
    last_end = max((event.end for event in timeline), default=0)
    decodings: dict[tuple[str, int], list[Decoding]] = {}
    for decoding in (each for each in decided if each.heard_until <= last_end):
        decodings.setdefault((decoding.node, decoding.heard_until), []).append(decoding)
    boxes = []
    with_frames = (event for event in timeline if event.frame and event.action != "missed")
    for (start, end, node), group in groupby(with_frames, lambda event: (event.start, event.end, event.node)):
        events = list(group)
        own = [event for event in events if event.action != "interference"]
        listening = [event for event in own if event.sender]
        shown = [event for event in own if event.action == "receive"] or listening or own
        sent = "+".join(str(event.frame) for event in own if listening and event.action == "transmit")
        if not shown:
            continue
        frames = tuple(dict.fromkeys(event.frame for event in shown))
        made = tuple(decodings.get((node, end), ()))
        sending = next((event for event in own if event.sender is None), shown[0])
        of_its_own = sent, sending.mode, sending.header, sending.is_aborted
        boxes.append(Activity(node, start, end, shown[0].action, frames, len(own) < len(events), made, *of_its_own))
    boxes += [Activity(e.node, e.start, e.end, e.action, (), False, ()) for e in timeline if not e.frame]
    return sorted(boxes, key=lambda box: box.start)
