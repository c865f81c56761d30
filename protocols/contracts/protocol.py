"""The contract of a protocol."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike
from pydantic import Field

from protocols.contracts.choice import Choice
from protocols.contracts.node import Node, Process
from protocols.contracts.schedules import Access, Schedule
from protocols.errors import ProtocolError
from protocols.keys.table import Keys
from topologies.network import Flow, Network, relays_of
from topologies.routes import Routing, route_of


class Protocol(Keys):
    """Who sends and who listens, when. Derive from it, and give either `schedule`, or processes such as `source`.

    Your annotated attributes become `protocol.*` keys.
    """

    accesses: ClassVar[tuple[Access, ...]] = ("fixed",)
    """The values of `job.access` that it honours. A relaying rule that needs another is refused."""
    has_equal_slots: ClassVar[bool] = True
    """Whether every node's signal is padded to one length, so that signals can share a slot."""

    is_full_duplex: ClassVar[bool] = False
    """Whether its relays can listen as they send."""
    links_relays: ClassVar[bool] = False
    """Whether relays that have positions hear each other, whatever `topology.inter_relay_interference` says."""

    plans_by_gains: ClassVar[bool] = True
    """Whether its schedule may depend on gains or positions. With random relays, trials then run one at a time."""

    needs_check: ClassVar[bool | None] = None
    """Whether frames carry a CRC. If not given, they do for a protocol that reacts."""
    relaying_rules: ClassVar[tuple[str, ...]] = ()
    """If it reacts: the values of `node.relaying` that it tells apart."""
    uses_direct_link: ClassVar[bool] = True
    may_overlap: ClassVar[bool] = True
    """If it reacts: whether two of its nodes can be on the air at once."""
    is_monotone: ClassVar[bool] = False
    """A promise to importance sampling: its signals never overlap, and only weak links lose its frames."""

    carries_multicast: ClassVar[bool] = False
    """If it has a schedule: whether that brings each frame to all of `job.destinations(frame)`."""
    observation_space: ClassVar[Any] = None
    action_space: ClassVar[Any] = None
    """For `node.choose`: Gymnasium's spaces."""

    name: str = Field(description="Who sends when. The other keys of this table are the protocol's own.")

    def schedule(self, job: "Job") -> Schedule:
        """Its slots, as `back_to_back` gives them. Raise ValueError, naming the keys, for a job that it cannot do."""
        raise NotImplementedError

    def select_relay(self, choice: Choice) -> ArrayLike:
        """For slots with the access `selection`: each trial's place in `choice.relays`, or -1 for none of them."""
        raise ProtocolError(f"{self.name} has a slot with the access selection, so it must define select_relay")

    def source(self, node: Node) -> Process:
        """The process of each node that has frames of its own."""
        yield from ()

    def relay(self, node: Node) -> Process:
        """That of each node that is no flow's end."""
        yield from ()

    def destination(self, node: Node) -> Process:
        """That of each node that frames are for."""
        yield from ()

    def every_node(self, node: Node) -> Process:
        """That of all nodes, beside any of the three above. It is for meshes, where a source also forwards."""
        yield from ()

    def check(self, job: "Job") -> None:
        """If it reacts: raise ValueError, naming the keys, for a job that it cannot do."""

    @property
    def reacts(self) -> bool:
        return self.has_stories()

    @classmethod
    def has_stories(cls) -> bool:
        return cls.source is not Protocol.source or cls.every_node is not Protocol.every_node

    @property
    def is_mesh(self) -> bool:
        return type(self).every_node is not Protocol.every_node

    def flows(self, given: tuple[Flow, ...]) -> tuple[Flow, ...]:
        """The scenario's flows, and any that it adds."""
        return given

    def route(self, job: "Job", flow: Flow) -> tuple[str, ...]:
        """If it sends a flow along one. Results and pictures show it."""
        return ()


@dataclass(frozen=True)
class Job:
    """What a protocol has to carry, and over what."""

    frames: int
    """Of each flow."""
    flows: tuple[Flow, ...]
    network: Network
    periods: Callable[[str], int]
    """The length of a node's signal."""
    access: Access = "fixed"
    amplifies: bool = False
    """Whether the relaying rule may."""
    is_linear: bool = True
    """Whether the code is."""
    _numbers_of: Callable[[int], Sequence[int]] = lambda frame: (frame,)

    def each_frame(self) -> Iterator[tuple[int, Flow]]:
        """Each frame's number and its flow. The flows take turns, and a multicast frame comes once."""
        numbered = enumerate(self.flows * self.frames, start=1)
        return ((frame, flow) for frame, flow in numbered if self._numbers_of(frame)[0] == frame)

    def destinations(self, frame: int) -> tuple[str, ...]:
        """There are several for a multicast frame."""
        return tuple(self.flows[(number - 1) % len(self.flows)].destination for number in self._numbers_of(frame))

    def route(self, flow: Flow, routing: Routing = "least-outage") -> tuple[str, ...]:
        """The one that the scenario gives; or else that with the least outage, or with the `fewest-hops`."""
        return route_of(self.network, flow, routing)

    def relays(self, flow: Flow) -> list[str]:
        """Those that have a link from its source, and one to its destination."""
        reached = self.in_reach(flow.source, *relays_of(self.network))
        return [relay for relay in reached if self.network.has_edge(relay, flow.destination)]

    def in_reach(self, sender: str, *nodes: str) -> tuple[str, ...]:
        """Those of `nodes` that have a link from the sender."""
        return tuple(node for node in nodes if self.network.has_edge(sender, node))
