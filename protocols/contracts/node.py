"""What a protocol that reacts can do at a node. It is written for one trial, in plain values.

A method that gives an `Event` is used with `yield`, and any other SimPy event can be yielded too. Times count symbol
periods, or are text such as "20 us".
"""

from collections import deque
from collections.abc import Generator, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from protocols.keys.times import Time
from topologies.network import Flow, Network

Event = Any
Process = Generator[Event, Any, None]


class Frame(Protocol):
    """A frame as one node has it: its own, or what it decoded, right or wrong."""

    number: int
    source: str
    destination: str
    """Of several, it is this node if the frame is for it, and else the first."""
    destinations: tuple[str, ...]
    """A multicast frame has several."""

    @property
    def header(self) -> Any:
        """The one with which its latest copy was sent, if it passes; else None."""

    @property
    def passes(self) -> bool:
        """Whether its CRC holds."""

    def __xor__(self, other: "Frame") -> "Frame":
        """The bitwise XOR of two frames, for network coding. It passes the CRC if both are right."""


class Signal(Protocol):
    """One transmission as a node received it, with all that overlapped it."""

    sender: str
    frame: int
    """Its number, which listeners know at no cost."""
    start: int
    end: int

    @property
    def is_clear(self) -> bool:
        """Whether nothing else that reaches this node was on the air meanwhile."""


class Node(Protocol):
    name: str
    network: Network
    flows: Sequence[Flow]
    """With the routes that the protocol's `route` gives."""
    is_source: bool
    """Whether it has frames of its own."""
    relays: Sequence[str]
    """Those that have links to both ends of the first flow. `network` has all the nodes."""
    relaying: str
    """The value of `scheme.relaying`."""
    periods: int
    """How long this node takes to send a frame."""
    turnaround: int
    """The guard and the time of a control message together."""
    reference_snr: float
    """P₀/N₀, linear: the mean SNR of a link of gain 1. A measured SNR over this is a received power in units of P₀."""
    env: Any
    """The trial's SimPy environment."""

    @property
    def now(self) -> int: ...

    @property
    def queue(self) -> deque[Frame]:
        """For the frames that it holds. Their mean number counts in the result's `occupancy`."""

    @property
    def random(self) -> np.random.Generator:
        """Its own stream in this trial, from the scenario's seed."""

    def energy_spent(self) -> float:
        """What it has spent so far, in units of P₀ times a period. A waveform counts with its mean power."""

    def periods_of(self, node: str) -> int:
        """How long another node takes."""

    def next_frame(self, to: str | None = None) -> Event:
        """At a source: its next `Frame` as soon as one has arrived, or None after the last."""

    def has_frame(self, to: str | None = None) -> bool:
        """Whether `next_frame` would answer at once."""

    def send(
        self,
        *payload: Frame | Signal,
        to: str | Iterable[str] | None = None,
        power: float | Sequence[float] = 1.0,
        version: int | None = None,
        rate: float | None = None,
        modulation: str | None = None,
        code_rate: float | str | None = None,
        header: Any = None,
    ) -> Event:
        """It ends with the transmission. A frame is encoded and a signal is amplified; several are superimposed.

        Only the nodes `to`, by default all that have a link, get it from `listen`; to the others it is interference.
        `power` is a factor on the node's own, or one for each frame, and 0 leaves the slot empty. Another `version`
        is new redundancy, if the code has any.

        The ideal code takes a `rate` for this transmission, and a real one a `modulation` and a `code_rate`. The
        `header` is any value, and arrives as `frame.header`. Neither takes any time to tell.
        """

    def abort(self) -> None:
        """End its transmission now. Listeners get the part that was sent, and only that part is paid for."""

    def is_busy(self) -> bool:
        """Whether more power arrives than `radio.sense_threshold`. A signal is not sensed in its first period."""

    def quiet(self) -> Event:
        """It ends as soon as the air is not busy."""

    def sleep(self, periods: Time) -> Event:
        """Meanwhile it gets no signal and no message. It wakes early if another event wins, as in `sleep | event`."""

    def listen(self, sender: str | None = None, *, within: Time | None = None) -> Event:
        """The next `Signal` for this node, as it ends; or None if none has ended `within` that time."""

    def decode(self, *signals: Signal, without: Iterable[Frame] = ()) -> Event:
        """The `Frame` that these copies give together, once the signals of the frames `without` are subtracted.

        Of superimposed frames it takes the first that is left.
        """

    def decode_xor(self, first: Signal, second: Signal) -> Event:
        """The XOR of two frames, from the sum of two signals that were sent at once."""

    def deliver(self, frame: Frame) -> None:
        """At its destination: hand the frame over. The first delivery counts, and a frame that has none is lost."""

    def record(self, name: str, value: float) -> None:
        """A measure of one's own. It belongs to the warm-up if the node's latest frame does."""

    def measure(self, *links: tuple[str, str]) -> Event:
        """A list with the linear SNR that a frame would have on each (sender, listener) link, if it were sent now."""

    def tell(self, listener: str, value: Any = True) -> Event:
        """Send a control message. Yield it only to wait out its `control.length`."""

    def message(self, sender: str | None = None, *, within: Time | None = None) -> Event:
        """The value of the oldest control message. It is None if that was lost, or if none came `within` that time."""

    def wait(self, periods: Time) -> Event:
        """A wait of 0 lets the decodings of this moment finish."""

    def choose(self, observation: Any) -> Event:
        """The action of `control.policy`, or of an agent that learns. Each is a member of the protocol's space."""

    def reward(self, value: float) -> None:
        """For the latest choice. In a run or a sweep, each choice's sum is a value of the measure `reward`."""
