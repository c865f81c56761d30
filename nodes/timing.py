"""What takes time beside the signals, and when nodes are out of order. All times count symbol periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from phy.arrays import Integers, Times, Trials

Counts = TypeVar("Counts", int, Integers)


@dataclass(frozen=True, slots=True)
class Control:
    """Control messages and link measurements. By default they cost nothing, and never fail."""

    delay: int = 0
    length: int = 0
    loss: float = 0.0
    measurement_age: int = 0
    measurement_correlation: float = 1.0

    @property
    def latency(self) -> int:
        """From the start of a message until it is known."""
        return self.length + self.delay


@dataclass(frozen=True, slots=True)
class Timing:
    guard: int = 0
    decoding_delay: int = 0
    iteration_delay: int = 0
    down: Mapping[str, Sequence[tuple[int, int]]] = field(default_factory=dict)
    control: Control = field(default_factory=Control)

    @property
    def is_on_time(self) -> bool:
        return not (self.decoding_delay or self.iteration_delay or self.down)

    def pause(self, *, reacts: bool) -> int:
        """At least this long lies between one frame's last slot and the next frame's first, if that waits for it."""
        answer = self.decoding_time(1) + self.control.latency
        return max(self.guard, answer) if reacts else self.guard

    def decoding_time(self, iterations: Counts) -> Counts:
        return self.decoding_delay + self.iteration_delay * iterations

    def is_down(self, node: str, start: Times, end: Times) -> Trials | bool:
        """Any part of a slot costs all of it."""
        is_down: Trials | bool = False
        for first, last in self.down.get(node, ()):
            is_down = is_down | ((first < end) & (last > start))
        return is_down
