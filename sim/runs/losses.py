"""Why the destination lost a frame, as far as the timeline tells."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nodes.books.trace import REASONS_NOT_TO_SEND, Event


@dataclass(frozen=True)
class Loss:
    frame: int
    causes: tuple[str, ...]


def losses_of(
    events: Sequence[Event],
    wrong: Sequence[tuple[str, int]],
    lost: Sequence[int],
    fates: Mapping[int, str],
    beside: Sequence[str] = (),
) -> list[Loss]:
    """`wrong` has the node and the frame of each decision with errors. `fates` are of frames never delivered.

    `beside` names what disturbs every frame, other than the noise.
    """
    weakness = "its signals were too weak"
    if beside:
        weakness += f" beside the noise and {' and '.join(beside)}"
    is_wrong = set(wrong)
    causes: dict[int, list[str]] = defaultdict(list)
    sent = {(event.node, event.frame) for event in events if event.action == "transmit"}
    for event in events:
        node, frame = event.node, event.frame
        if event.action == "transmit" and (node, frame) in is_wrong:
            causes[frame].append(f"{node} forwarded errors")
        elif event.action == "nothing" and (event.sender, frame) in sent:
            causes[frame].append(f"the signal from {event.sender} to {node} was lost")
        elif event.action == "missed":
            causes[frame].append(f"{node} was sending when it came")
        elif event.action in REASONS_NOT_TO_SEND and event.action not in ("outbid", "unheard"):
            causes[frame].append(f"{node} {REASONS_NOT_TO_SEND[event.action]}")
    for frame, fate in fates.items():
        causes[frame].append(fate)
    return [Loss(frame, tuple(dict.fromkeys(causes[frame])) or (weakness,)) for frame in sorted(lost)]
