"""What either engine needs to run a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nodes.air.medium import Medium
from nodes.books.books import Books
from nodes.books.trace import Trace
from nodes.hardware import Hardware
from nodes.script import Script
from nodes.timing import Timing
from protocols.contracts.gauge import Gauge
from protocols.contracts.scheme import Scheme
from protocols.keys.kinds import Parameters
from topologies.network import Network

_FADED_ANEW = (
    "a link was measured, and had a new fade by the time it was used, because under channel.coherence = frame each"
    ' transmission has its own. For fades that last, set channel.coherence to timeline, or to a time such as "2 ms"'
)


class Gauges(NamedTuple):
    of_destinations: Gauge
    of_eavesdroppers: Gauge
    eavesdroppers: Sequence[str]
    """None of them, unless a measure needs them."""

    def at(self, node: str) -> Gauge:
        return self.of_eavesdroppers if node in self.eavesdroppers else self.of_destinations


@dataclass
class Scene:
    scheme: Scheme[Parameters]
    medium: Medium
    books: Books
    timing: Timing
    script: Script
    queue: int | None
    """How many frames can wait at a source."""
    gauges: Gauges | None
    """With built-in measures."""
    hardware: Hardware

    @property
    def network(self) -> Network:
        return self.medium.network

    @property
    def trace(self) -> Trace:
        return self.books.trace

    @property
    def allocates_power(self) -> bool:
        return self.medium.links.propagation.allocates_power

    def note_a_late_use(self, sender: str, listener: str) -> None:
        """The link is used at another time than the one at which it was measured."""
        fading = self.medium.links.propagation.fading_of(sender, listener)
        if fading.is_new_for_each_frame:
            self.trace.warn(_FADED_ANEW)
