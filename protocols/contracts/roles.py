"""What a node asks of a scheme. Every array has one row for each trial of the batch."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Samples
from phy.codes.iteration import Decided

Held = TypeVar("Held")

Trials = NDArray[np.bool_]
"""Yes or no, for each trial."""

Genie = Callable[[int], Bits]
"""The true bits of a frame. Only a scheme that names a genie option is given one."""

Decisions = Mapping[int, Decided]
"""By frame."""


class Dated(Decided):
    """A decision that was held back, in case later slots would better it in some trials."""

    slots_ago: NDArray[np.int64]
    """For each trial: how many slots the listener has heard since it was made."""

    @classmethod
    def of(cls, bits: Bits, iterations: NDArray[np.int64], slots_ago: NDArray[np.int64]) -> "Dated":
        dated = cls(bits, iterations)
        dated.slots_ago = slots_ago
        return dated


class Arrival(NamedTuple):
    """What a receiver knows of one signal on the air."""

    sender: str
    frame: int
    channel: Samples
    """(trials, receive antennas, send antennas, fades), path gain and transmit power included."""
    header: Any = None
    present: Trials | bool = True
    """Where it is not, because its sender kept silent, the channel is 0."""


class Burst(NamedTuple):
    waveform: Samples
    header: Any = None
    """What the listeners are taken to know of the sender's state. It costs no time or energy, and is never lost."""
    sent: Trials | bool = True
    """In the other trials the sender keeps silent."""


class Reception(NamedTuple):
    samples: Samples
    """(trials, antennas, periods): the sum of all arrivals, and noise of variance 1."""
    wanted: tuple[Arrival, ...]
    interference: tuple[Arrival, ...]
    completed: frozenset[int] = frozenset()
    """The frames that no later slot brings to this listener."""
    outdated: frozenset[int] = frozenset()
    """The frames that it has no further slot for, and can forget. Each is named once."""

    def pruned(self, by_frame: Mapping[int, Held]) -> dict[int, Held]:
        return {frame: held for frame, held in by_frame.items() if frame not in self.outdated}

    @classmethod
    def of(cls, samples: Samples, arrivals: Sequence[Arrival], wanted_senders: Collection[str]) -> "Reception":
        wanted = tuple(arrival for arrival in arrivals if arrival.sender in wanted_senders)
        return cls(samples, wanted, tuple(arrival for arrival in arrivals if arrival.sender not in wanted_senders))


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
