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
        return (
            bool(further)
            and self.request.triggered
            and earlier == self.signals
            and came_alone((*earlier[-1:], *further))
        )


def starts_a_series(signals: tuple[Signal, ...]) -> bool:
    return len(signals) >= FEWEST_COPIES and came_alone(signals)


def came_alone(signals: tuple[Signal, ...]) -> bool:
    """Each in a slot of its own, and with no noise that another may have too."""
    return all(map(_is_plain, signals)) and len({signal.start for signal in signals}) == len(signals)


def _is_plain(signal: Signal) -> bool:
    if type(signal) is not Signal or signal._in_part or len(signal._all_parts) > 1:
        return False
    return signal._aligned[0].is_one_codeword and not signal._link.mode
