"""What a design procedure is given, what it proposes, and how it searches along the SNR."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from protocols.contracts.setting import Setting
from protocols.theory.bench import Bench
from protocols.theory.stages.stage import Stage

Keys = dict[str, Any]

SNR_RANGE_DB = -40.0, 40.0
STEP_DB = 0.1


class Infeasible(ValueError):
    """No code of the family meets the request. The message says what blocks it."""


class Proposal(NamedTuple):
    keys: Keys
    """Of the `scheme` table."""
    snr_db: float
    steps: tuple[str, ...]
    flawless_frames: int = 0
    """For a code without an error floor: that many real frames must have no wrong bit."""


@dataclass(frozen=True)
class Brief:
    stages: Callable[[Keys, float], list[Stage]]
    """The scheme's EXIT stages, with some of its keys changed, at an SNR in dB."""
    snr_db: float
    """The scenario's own."""
    setting: Setting
    bench: Callable[[float], Bench]
    """At an SNR in dB."""
    say: Callable[[str], None]
    effort: float


def lowest_snr(is_enough: Callable[[float], bool], start_db: float, subject: str) -> float:
    """On a grid of 0.1 dB."""
    lowest, highest = (round(end / STEP_DB) for end in SNR_RANGE_DB)
    start = min(max(round(start_db / STEP_DB), lowest), highest)
    holds = cache(lambda tick: tick >= lowest and is_enough(round(tick * STEP_DB, 1)))
    below, above, stride = start - 1, start, 4
    while not holds(above):
        if above == highest:
            raise Infeasible(f"{subject} blocks it: no code converges there, even at {SNR_RANGE_DB[1]:g} dB")
        below, above, stride = above, min(above + stride, highest), 2 * stride
    while holds(below):
        below, above, stride = below - stride, below, 2 * stride
    while above - below > 1:
        middle = (above + below) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return round(above * STEP_DB, 1)


def rising_from(snr_db: float) -> Iterator[float]:
    """In ever longer steps, since short frames can need much more than the chart says."""
    return (round(snr_db + STEP_DB * max(step, step * step // 4), 1) for step in count())
