"""What a node asks of a scheme. Every array has one row for each trial of the batch."""

from collections.abc import Callable, Mapping
from typing import Protocol

from phy.arrays import Bits, Integers, Samples, Trials
from phy.codes.iteration import Decided
from protocols.contracts.signals import Burst, Reception

Genie = Callable[[int], Bits]
"""The true bits of a frame. Only a scheme that names a genie option is given one."""

Decisions = Mapping[int, Decided]
"""By frame."""


class Dated(Decided):
    """A decision that was held back, in case later slots would better it in some trials."""

    slots_ago: Integers
    """For each trial: how many slots the listener has heard since it was made."""

    @classmethod
    def of(cls, bits: Bits, iterations: Integers, slots_ago: Integers) -> "Dated":
        dated = cls(bits, iterations)
        dated.slots_ago = slots_ago
        return dated


class Tentative(Decided):
    """A try before the frame's last slot."""

    holds: Trials
    """Where it does not, later slots are still needed."""

    @classmethod
    def of(cls, decided: Decided, holds: Trials) -> "Tentative":
        tentative = cls(*decided)
        tentative.holds = holds
        return tentative


class SourceRole(Protocol):
    def send(self, bits: Bits) -> Samples:
        """The waveform of a frame: (trials, antennas, periods), at a mean total power of 1."""


class Listener(Protocol):
    def hear(self, reception: Reception) -> Decisions:
        """Take in a slot, and decide the frames that it completes."""


DestinationRole = Listener


class RelayRole(Protocol):
    def hear(self, reception: Reception) -> Decisions:
        """Take in a slot. A relay that does not decode returns no decisions."""

    def forward(self, frame: int) -> Burst | None:
        """What to send, or None to keep silent."""
