"""What all the trials of a batch share."""

from dataclasses import dataclass, field
from functools import cached_property

from nodes.scene import Scene
from protocols.contracts.protocol import Job
from protocols.contracts.transceiver import Transceiver
from topologies.network import participants_of


@dataclass
class World(Scene):
    traced: int | None
    loses_nothing: bool
    measurable: dict[tuple[tuple[str, str], ...], list[tuple[str, str]]] = field(default_factory=dict)
    """The groups of links that have passed the checks of `measure`."""
    _periods: dict[tuple[str, int | None], int] = field(default_factory=dict)

    @cached_property
    def link(self) -> Transceiver:
        return self.scheme.transceiver

    @cached_property
    def neighbours(self) -> dict[str, dict[str, None]]:
        """Those that each node can send to. They are in order, so that nothing depends on hashes."""
        network, nodes = self.network, dict.fromkeys(participants_of(self.network))
        return {node: {other: None for other in network[node] if other != node and other in nodes} for node in nodes}

    @cached_property
    def full_duplex(self) -> set[str]:
        return {node for node, is_one in self.network.nodes(data="is_full_duplex") if is_one}

    @cached_property
    def helpers(self) -> tuple[str, ...]:
        flows = self.scheme.setting.flows
        return tuple(Job(1, flows, self.scheme.setting.network, self.periods).relays(flows[0]))

    def periods(self, node: str, version: int | None = None) -> int:
        if (node, version) not in self._periods:
            self._periods[node, version] = self.link.periods(node, version)
        return self._periods[node, version]
