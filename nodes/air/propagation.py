"""The air as a scenario describes it, before anything is drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from nodes.air.course import Course, Target
from nodes.air.instants import Instants
from phy.arrays import Reals, Times, Trials
from phy.channel.impairments import Impairments
from phy.modem.framing import Cells, Framing, Layout
from protocols.contracts.channel import Fading
from protocols.contracts.precoder import Precoder
from topologies.network import INTERFERER, SURFACE, Network, eavesdroppers_of, interferers_of, power_of, surfaces_of

# An infinite gain is simulated as the larger of these. Any more would sink the noise under float32's rounding.
_NOISELESS_SNR = 1e12
_NOISELESS_GAIN = 1e3


class Moment(NamedTuple):
    """When a slot starts."""

    name: Times
    """In the names of random streams. It is the time, unless a schedule waits for traffic."""
    time: Times

    def earlier(self, periods: int) -> "Moment":
        return Moment(self.name - periods, self.time - periods)


class Span(NamedTuple):
    """How a link is used."""

    moment: Moment
    periods: int
    antennas: int
    """Of the sender."""
    block: int = 0
    """The periods that share a fade, if they are not those of the sender's own space-time code."""
    course: Course | None = None
    cells: Cells | None = None
    """With a course: the places at which a listener has it, if they are not those of its own waveform."""
    instants: Instants | None = None
    """With these, its fades have an axis for the times and one for the subcarriers."""


class Knowledge(NamedTuple):
    """That of precoders and surfaces."""

    age: int = 0
    correlation: float = 1.0


class Fade(NamedTuple):
    """One draw of a link that fades slowly."""

    sender: str
    listener: str
    start: Times


@dataclass(frozen=True)
class Propagation:
    network: Network
    fading: Fading
    """Of every link that has no `fading` of its own."""
    snr_db: float
    impairments: Impairments = field(default_factory=Impairments)
    is_reciprocal: bool = False
    symbol_rate: float = 1.0
    framing: Framing | None = None
    """It is there with OFDM, pilots, a precoder or a surface. Each transmission then has a `Course`."""
    precoder: Precoder | None = None
    knowledge: Knowledge = field(default_factory=Knowledge)

    @cached_property
    def means(self) -> dict[str, Reals]:
        """Mean powers that have no formula, as far as they have been needed."""
        return {}

    @cached_property
    def repeating(self) -> set[str]:
        """The senders at which the precoder has been seen to give one answer twice."""
        return set()

    @property
    def is_estimated(self) -> bool:
        return bool(self.impairments.estimation_error or (self.framing and self.framing.pilots))

    @property
    def allocates_power(self) -> bool:
        """Whether only a transmission's weights tell its energy."""
        return bool(self.precoder and not self.precoder.has_unit_beams)

    @property
    def aims(self) -> bool:
        """Whether a link's channel depends on whom a transmission is for."""
        return bool(self.precoder or self.surfaces)

    @cached_property
    def surfaces(self) -> list[str]:
        return surfaces_of(self.network)

    @cached_property
    def snr(self) -> float:
        """P₀/N₀, linear."""
        return 10 ** (self.snr_db / 10)

    @cached_property
    def interferers(self) -> list[str]:
        return interferers_of(self.network)

    @cached_property
    def eavesdroppers(self) -> list[str]:
        return eavesdroppers_of(self.network)

    @cached_property
    def fadings(self) -> list[Fading]:
        """Those that some link has."""
        found: list[Fading] = []
        for *_, fading in self.network.edges(data="fading", default=self.fading):
            if not any(fading is other or fading == other for other in found):
                found.append(fading)
        return found

    @property
    def ties_frames_together(self) -> bool:
        """Whether the frames of a timeline can depend on each other through their channels."""
        is_placed_anew = "scatter" in self.network.graph
        return is_placed_anew or bool(self.impairments.shadowing_db) or any(own.may_remember for own in self.fadings)

    def fading_of(self, sender: str, listener: str) -> Fading:
        return self.network.edges[sender, listener].get("fading", self.fading)

    def interferers_at(self, listener: str) -> list[str]:
        return [node for node in self.interferers if self.network.has_edge(node, listener)]

    def mean_snr(self, sender: str, gain: float) -> float:
        """At one receive antenna."""
        if math.isinf(gain):
            return max(_NOISELESS_SNR, _NOISELESS_GAIN * self.snr)
        return gain * self.snr * power_of(self.network, sender)

    def antennas(self, node: str) -> int:
        """Those of a surface are its elements."""
        own = self.network.nodes[node]
        return own["elements"] if "elements" in own else own["antennas"]

    def surfaces_between(self, sender: str, listener: str) -> tuple[str, ...]:
        return self.network.edges[sender, listener].get("surfaces", ())

    def targets(self, sender: str, listeners: Mapping[str, Trials | bool], surface: str | None = None) -> list[Target]:
        """Those of its beam; or of a surface, which passes over the listeners that it does not reach."""
        linked = (node for node in listeners if node != sender and self.network.has_edge(sender, node))
        reached = (node for node in linked if surface is None or surface in self.surfaces_between(sender, node))
        return [Target(sender, node, listeners[node]) for node in reached]

    def course_to(self, sender: str, listeners: Mapping[str, Trials | bool], layout: Layout | None) -> Course | None:
        """Of a transmission that is alone on the air."""
        if layout is None:
            return None
        if self.is_interferer(sender):
            return Course(layout)
        served = {surface: self.targets(sender, listeners, surface) for surface in self.surfaces}
        return Course(layout, self.targets(sender, listeners), served)

    def rank(self, node: str) -> int:
        """Of senders that start together, a surface serves the first in the network."""
        return self._order[node]

    def is_interferer(self, node: str) -> bool:
        return self.network.nodes[node].get("role") == INTERFERER

    def send_antennas(self, node: str) -> int:
        """Those that radiate."""
        uses_all = self.precoder or self.network.nodes[node].get("role") in (INTERFERER, SURFACE)
        return self.antennas(node) if uses_all else min(self.antennas(node), 2)

    def ends(self, sender: str, listener: str) -> tuple[str, str]:
        """In the order in which the link's fades are drawn."""
        if self.is_reciprocal and self._order[sender] > self._order[listener]:
            return listener, sender
        return sender, listener

    def fade_of(self, sender: str, listener: str, start: Times) -> Fade:
        """The one that a transmission meets. All that meet the same one get equal values."""
        is_held = self.fading_of(sender, listener).coherence == "timeline"
        return Fade(*self.ends(sender, listener), 0 if is_held else start)

    @cached_property
    def _order(self) -> dict[str, int]:
        return {node: place for place, node in enumerate(self.network)}
