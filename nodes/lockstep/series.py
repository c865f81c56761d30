"""A node that decodes ever more copies of a frame, as in HARQ. Only the new ones need to be made."""

from typing import NamedTuple

from nodes.lockstep.payloads import Signal
from nodes.lockstep.trial import Request

FEWEST_COPIES = 6  # Fewer are made again sooner than they are kept for each trial.


class Series(NamedTuple):
    """The copies that a node decoded last."""

    signals: tuple[Signal, ...]
    request: Request

    def is_continued_by(self, signals: tuple[Signal, ...]) -> bool:
        earlier, further = signals[: len(self.signals)], signals[len(self.signals) :]
        return bool(further) and self.request.triggered and earlier == self.signals and came_alone(further)


def starts_a_series(signals: tuple[Signal, ...]) -> bool:
    return len(signals) >= FEWEST_COPIES and came_alone(signals)


def came_alone(signals: tuple[Signal, ...]) -> bool:
    return all(type(signal) is Signal and len(signal._all_parts) == 1 and not signal._in_part for signal in signals)
