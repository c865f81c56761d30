"""A timeline's events, gathered into one box for each node and slot. Every view of a timeline draws these."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from nodes.trace import REASONS_NOT_TO_SEND, Event
from sim.runs.result import Decoding


@dataclass(frozen=True)
class Activity:
    node: str
    start: int
    end: int
    action: str
    """`transmit`, a reason not to, `receive`, or `nothing` if it listened in vain."""
    frames: tuple[int, ...]
    is_interfered: bool
    decodings: tuple[Decoding, ...]
    """Those made of this slot."""

    @property
    def label(self) -> str:
        return "+".join(map(str, self.frames))

    @property
    def is_held_back(self) -> bool:
        return self.action in REASONS_NOT_TO_SEND

    @property
    def failures(self) -> list[int]:
        return [decoding.frame for decoding in self.decodings if decoding.is_wrong]


def activities(timeline: Sequence[Event], decided: Sequence[Decoding]) -> list[Activity]:
    decodings: dict[tuple[str, int], list[Decoding]] = {}
    for decoding in decided:
        decodings.setdefault((decoding.node, decoding.heard_until), []).append(decoding)
    boxes = []
    for (start, end, node), group in groupby(timeline, lambda event: (event.start, event.end, event.node)):
        events = list(group)
        own = [event for event in events if event.action != "interference"]
        shown = [event for event in own if event.action == "receive"] or own
        frames = tuple(dict.fromkeys(event.frame for event in shown))
        made = tuple(decodings.get((node, end), ()))
        boxes.append(Activity(node, start, end, shown[0].action, frames, len(own) < len(events), made))
    return boxes
