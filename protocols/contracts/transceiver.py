"""What roles and protocols ask of the physical layer, whether it sends real waveforms or is the ideal code."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Reals
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from protocols.contracts.roles import Arrival, Burst, Reception, Trials

LINEAR = "linear"
"""The detector of a node that does not decode: the MMSE filter, with symbols as its output."""


class Label(NamedTuple):
    """The header of a burst: what listeners know of it at no cost."""

    version: int = 0
    gain: Reals | float = 1.0
    """An amplified symbol is `gain` times the source's, plus `noise` of that variance."""
    noise: Reals | float = 0.0
    spoiled: Trials | bool = False
    """For the ideal code, which has no bits to show it: whether a relay forwards a wrong frame."""


class Copy(NamedTuple):
    """One of the wanted signals in a slot that a receiver has observed."""

    slot: Any
    place: int

    @classmethod
    def all_of(cls, frame: int, reception: Reception, slot: Any) -> list["Copy"]:
        return [cls(slot, place) for place, arrival in enumerate(reception.wanted) if arrival.frame == frame]


@dataclass
class Gathered:
    """What one trial's receiver has of a frame."""

    by_version: dict[int, tuple[NDArray[Any], ...]] = field(default_factory=dict)
    """Sums over the copies, in the transceiver's own form."""
    information: float = 0.0
    is_spoiled: bool = False


class Transceiver(ABC):
    """Every array has a row for each trial. It keeps no state: what a receiver learns stays in its slots."""

    has_waveforms: ClassVar[bool] = True
    crc: Crc

    @abstractmethod
    def periods(self, sender: str, version: int | None = None) -> int: ...

    @abstractmethod
    def encoded(self, sender: str, bits: Bits, version: int | None = None) -> Burst:
        """With no `version`, the one that the code gives this sender."""

    @abstractmethod
    def amplified(self, sender: str, copies: Sequence[Copy]) -> Burst:
        """The copies, observed with `LINEAR` and combined, at unit power."""

    @abstractmethod
    def observe(self, reception: Reception, detector: str | None, listener: str = "") -> Any:
        """A slot, with every signal in it accounted for. The listener's own counts as noise."""

    @abstractmethod
    def decode(self, copies: Sequence[Copy]) -> Decided:
        """One frame, from all its copies."""

    @abstractmethod
    def decode_further(self, gathered: Sequence[Gathered], copies: Sequence[Copy]) -> Decided:
        """Add copies that came alone to what each trial has `gathered` of a frame, and decode all of that.

        So the time for a copy does not grow with the number of those before it.
        """

    @abstractmethod
    def snr(self, copies: Sequence[Copy]) -> Reals:
        """Of copies that were observed with `LINEAR`, together."""

    @abstractmethod
    def decode_xor(self, reception: Reception) -> Decided:
        """The bitwise XOR of the two wanted signals' frames, from their sum."""

    @abstractmethod
    def without(self, reception: Reception, arrival: Arrival, bits: Bits) -> Reception:
        """Less an interfering signal whose frame the listener has."""

    def either(self, where: Trials, first: Burst, second: Burst) -> Burst:
        """The first burst in some trials, and the second in the others."""
        a, b = (burst.header or Label() for burst in (first, second))
        gain, noise = (np.where(where[:, None], *pair) for pair in ((a.gain, b.gain), (a.noise, b.noise)))
        mixed = (
            np.where(where[:, None, None], first.waveform, second.waveform) if self.has_waveforms else first.waveform
        )
        return Burst(mixed, Label(a.version, gain, noise, np.where(where, a.spoiled, b.spoiled)))


def overlap(arrivals: Sequence[Arrival]) -> bool:
    """Whether two are on the air in one trial. Of relays that contend for a slot, only one is."""
    return len(arrivals) > 1 and bool(np.any(sum(np.asarray(arrival.present, np.int16) for arrival in arrivals) > 1))
