"""A flow's end never runs the story `relay`. Where another flow needs it to, frames must not vanish in silence."""

from collections.abc import Collection

import networkx as nx

from nodes.lockstep.payloads import Transmission
from protocols.contracts.protocol import Protocol
from protocols.contracts.setting import Setting
from topologies.network import Flow, participants_of, relays_of

_REMEDY = "Define every_node(self, node), which runs at all nodes, and let it forward; or choose protocol.name = csma"


class Forwarding:
    """For a batch of a protocol with roles, and with several flows."""

    def __init__(self, setting: Setting, flows: tuple[Flow, ...]) -> None:
        self._setting, self._flows = setting, flows
        self._ends = {node for flow in flows for node in flow[:2]}
        self._has_relays = type(setting.protocol).relay is not Protocol.relay
        self._handed: dict[str, Flow] = {}
        """Ends that were the only listener to a frame of another flow."""
        self._forwarders: set[str] = set()

    def note(self, sent: Transmission) -> None:
        for frame in sent.frames:
            flow = self._setting.flow_of(frame)
            if flow.source != sent.sender:
                self._forwarders.add(sent.sender)
            if self._has_relays and type(sent.to) is tuple and len(sent.to) == 1:
                (node,) = sent.to
                if node in self._ends and node != flow.source and not self._setting.number_at(frame, node):
                    self._handed.setdefault(node, flow)

    def fault(self, listeners: Collection[str]) -> str | None:
        """If an end that is needed has never even listened."""
        return self._first({node: flow for node, flow in self._idle.items() if node not in listeners})

    def doubt(self) -> str | None:
        """If one has forwarded nothing. Its own story may have had its reasons."""
        return self._first(self._idle) if self._has_relays else None

    def _first(self, idle: dict[str, Flow]) -> str | None:
        for node, flow in idle.items():
            role = "source" if any(own.source == node for own in self._flows) else "destination"
            return (
                f"the frames from {flow.source} to {flow.destination} need {node} to forward them, but it is the {role}"
                f" of another flow, and so does not run the story relay. {_REMEDY}"
            )
        return None

    @property
    def _idle(self) -> dict[str, Flow]:
        return {node: flow for node, flow in (self._needed | self._handed).items() if node not in self._forwarders}

    @property
    def _needed(self) -> dict[str, Flow]:
        """Those on a route, and those with no way around them."""
        network, needed = self._setting.network, dict[str, Flow]()
        relays = relays_of(network)
        for flow in self._flows:
            way, ends = flow.route, flow[:2]
            if not (way or network.has_edge(*ends) or nx.has_path(network.subgraph([*ends, *relays]), *ends)):
                mesh = network.subgraph(participants_of(network))
                helpers = mesh.subgraph([*ends, *relays, *self._forwarders])
                if nx.has_path(mesh, *ends) and not nx.has_path(helpers, *ends):
                    way = nx.shortest_path(mesh, *ends)
            needed |= {node: flow for node in way[1:-1] if node in self._ends}
        return needed
