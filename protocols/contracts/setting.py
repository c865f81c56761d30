"""What codes and schemes are built for. Neither knows the SNR: receivers learn that on the air."""

from dataclasses import dataclass, fields
from typing import Any

from phy.codes.interleaver import Interleaver
from phy.randomness import stream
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

    def flow_of(self, frame: int) -> Flow:
        """The flows take turns in the numbering of the frames."""
        return self.flows[(frame - 1) % len(self.flows)]

    @property
    def senders(self) -> list[str]:
        """The nodes that may have to send."""
        nodes = participants_of(self.network)
        return [node for node in nodes if len(self.flows) > 1 or node != self.flows[0].destination]

    def send_antennas(self, node: str) -> int:
        return min(self.network.nodes[node]["antennas"], 2)

    def for_codes(self) -> CodeSetting:
        return CodeSetting(*(getattr(self, field.name) for field in fields(CodeSetting)))
