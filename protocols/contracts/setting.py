"""What codes and schemes are built for. Neither knows the SNR: receivers learn that on the air."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from phy.codes.interleaver import Interleaver
from phy.modem.framing import Framing
from phy.randomness import stream
from protocols.contracts.precoder import Precoder
from topologies.network import Flow, Network, participants_of


@dataclass(frozen=True)
class CodeSetting:
    """Scenarios that agree in this share their codes, which take a while to lay out."""

    frame_bits: int
    seed: int
    relays: tuple[str, ...]
    source_antennas: int
    relay_antennas: int
    """The antennas that a relay sends from."""

    def interleaver(self, purpose: str, length: int) -> Interleaver:
        """A random interleaver that is the same for every node, frame and trial."""
        return Interleaver.random(length, stream(self.seed, "interleaver", purpose))


@dataclass(frozen=True, eq=False)
class Setting(CodeSetting):
    network: Network
    flows: tuple[Flow, ...]
    protocol: Any
    rule: Any = None
    """The class of `scheme.relaying`, if that names a `Relaying` rule."""
    multicast: tuple[range, ...] = ()
    """The places of flows that carry the same frames. Each such frame has a number in each, and goes by the first."""
    framing: Framing | None = None
    """It is there with OFDM, pilots, a precoder or a surface."""
    precoder: Precoder | None = None

    def flow_of(self, frame: int) -> Flow:
        """The flows take turns in the numbering of the frames."""
        return self.flows[(frame - 1) % len(self.flows)]

    def numbers_of(self, frame: int) -> Sequence[int]:
        """One for each of its destinations."""
        if not self.multicast:
            return (frame,)
        place = (frame - 1) % len(self.flows)
        places = self._fellows[place]
        return range(frame - place + places.start, frame - place + places.stop)

    def number_at(self, frame: int, node: str) -> int:
        """Under which it counts at that node; 0 if it is not for that node."""
        flows = self.flows
        for number in self.numbers_of(frame):
            if flows[(number - 1) % len(flows)].destination == node:
                return number
        return 0

    @cached_property
    def _fellows(self) -> list[range]:
        shared = {place: places for places in self.multicast for place in places}
        return [shared.get(place, range(place, place + 1)) for place in range(len(self.flows))]

    @cached_property
    def most_send_antennas(self) -> int:
        return max(map(self.send_antennas, self.senders))

    @property
    def senders(self) -> list[str]:
        """The nodes that may have to send."""
        nodes = participants_of(self.network)
        return [node for node in nodes if len(self.flows) > 1 or node != self.flows[0].destination]

    def send_antennas(self, node: str) -> int:
        """Those of its waveform. A precoder spreads one over all of the node's."""
        return 1 if self.precoder else min(self.network.nodes[node]["antennas"], 2)

    def for_codes(self) -> CodeSetting:
        return CodeSetting(*(getattr(self, field.name) for field in fields(CodeSetting)))
