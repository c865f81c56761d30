"""What roles and protocols ask of the physical layer, whether it sends real waveforms or is the ideal code."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from numpy.typing import NDArray

from phy.arrays import Bits, Reals, Rows, Trials
from phy.codes.crc import Crc
from phy.codes.iteration import Decided
from protocols.contracts.signals import Arrival, Burst, Reception
from protocols.errors import NoCompression

LINEAR = "linear"
"""The detector of a node that does not decode: the MMSE filter, with symbols as its output."""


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
    has_passed: bool = False
    dispersion: float = 0.0
    luck: float | None = None
    """These two are for the ideal code's short frames."""


class Mode(NamedTuple):
    """How one transmission differs from what the scheme's keys say."""

    rate: float | None = None
    modulation: str | None = None
    code_rate: float | str | None = None

    def __str__(self) -> str:
        code_rate = f"{self.code_rate:.3g}" if isinstance(self.code_rate, float) else self.code_rate
        parts = self.rate and f"rate {self.rate:.3g}", self.modulation, code_rate and f"code rate {code_rate}"
        return ", ".join(str(part) for part in parts if part)


class Disturbance(NamedTuple):
    """Another signal beside a `LoneCopy`. Its times count from that copy's start."""

    power: float
    start: int
    end: int
    is_decodable: bool

    def fills(self, periods: int) -> bool:
        return self.start <= 0 and self.end >= periods


class LoneCopy(NamedTuple):
    """A signal in one trial, with one fade, between single antennas."""

    snr: float
    version: int
    rate: float | None
    """If it is not the scheme's."""
    periods: int
    heard: int
    """Fewer than its periods, if it was aborted."""
    others: Sequence[Disturbance]


class LoneReceiver(ABC):
    """It decides as its transceiver does, but on plain numbers."""

    enough: float
    """The information with which a frame is decoded."""

    @abstractmethod
    def information(self, copies: Sequence[LoneCopy], detector: str) -> float | None:
        """In the unit of the scheme's rate. None where only the transceiver can tell."""

    @abstractmethod
    def information_at(self, snr: float) -> float | None:
        """The same for one whole signal at the scheme's rate, which nothing disturbs."""


class Transceiver(ABC):
    """Every array has a row for each trial. It keeps no state: what a receiver learns stays in its slots."""

    crc: Crc
    removing_detectors: ClassVar[tuple[str, ...]]
    """Those that take a decoded frame out of the slots that it shares with others."""
    has_new_redundancy: bool
    """Whether version 1 is another codeword than version 0."""
    mode: Mode | None = None
    """None for the scheme's own."""
    lone_receiver: LoneReceiver | None = None

    @abstractmethod
    def in_mode(self, mode: Mode) -> Self:
        """The one that sends and receives such signals. Raises `ProtocolError` if the code has none."""

    @abstractmethod
    def periods(self, sender: str, version: int | None = None) -> int: ...

    @abstractmethod
    def encoded(self, sender: str, bits: Bits, version: int | None = None) -> Burst:
        """With no `version`, the one that the code gives this sender."""

    @abstractmethod
    def amplified(self, sender: str, copies: Sequence[Copy], power: Reals | None = None) -> Burst:
        """The copies, observed with `LINEAR` and combined. At unit power, or at this one: (trials, fades)."""

    @abstractmethod
    def observe(self, reception: Reception, detector: str | None, listener: str = "") -> Any:
        """A slot, with every signal in it accounted for. The listener's own counts as noise."""

    @abstractmethod
    def decode(self, copies: Sequence[Copy]) -> Decided:
        """One frame, from all its copies."""

    @abstractmethod
    def decode_mixed(self, by_mode: Sequence[tuple[Self, Sequence[Copy]]]) -> Decided:
        """The same for copies in several modes, each with the transceiver that observed them."""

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

    @abstractmethod
    def either(self, where: Trials, first: Burst, second: Burst) -> Burst:
        """The first burst in some trials, and the second in the others."""

    @abstractmethod
    def exclusive_or(self, frames: Sequence[Bits]) -> Bits:
        """Of frames with their checks. It passes its own if all of them are right."""

    @abstractmethod
    def has_steady_power(self, sender: str, version: int | None, *, is_one_codeword: bool) -> bool:
        """Whether such a signal has its mean power in every trial, so that its energy is known without making it."""

    def check_mix(self, other: Self) -> None:
        """Raises `ProtocolError` unless `decode_mixed` can combine the copies of the two."""
        return

    def compressed(self, amplified: Burst, where: Trials) -> Burst:
        """In these trials it sends a description of that signal."""
        raise NoCompression

    def can_send(self, burst: Burst) -> bool:
        """Whether it honours the waveform, which a rule may have replaced."""
        return True

    def decode_some(self, copies: Sequence[Copy], rows: Rows) -> Decided:
        """`decode`, for only some of the trials."""
        bits, iterations = self.decode(copies)
        return Decided(bits[rows], iterations[rows])
