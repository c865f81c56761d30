"""The contract of a protocol."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from protocols.keys import Keys
from protocols.schedules import Access, Schedule
from topologies.network import Flow, Network, relays_of


class Protocol(Keys):
    """Who sends and who listens, when. Derive from it, and give `schedule`.

    Your annotated attributes become `protocol.*` keys.
    """

    accesses: ClassVar[tuple[Access, ...]] = ("fixed",)
    """The values of `job.access` that it honours. A relaying rule that needs another is refused."""
    has_equal_slots: ClassVar[bool] = True
    """Whether every node's signal is padded to one length, so that signals can share a slot."""

    name: str = Field(description="Who sends when. The other keys of this table are the protocol's own.")

    def schedule(self, job: "Job") -> Schedule:
        """Its slots, as `back_to_back` gives them. Raise ValueError, naming the keys, for a job that it cannot do."""
        raise NotImplementedError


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

    def each_frame(self) -> Iterator[tuple[int, Flow]]:
        """Each frame's number and its flow. The flows take turns."""
        return enumerate(self.flows * self.frames, start=1)

    def relays(self, flow: Flow) -> list[str]:
        """Those that have a link to both its ends."""
        ends = flow.source, flow.destination
        return [relay for relay in relays_of(self.network) if all(self.network.has_edge(relay, end) for end in ends)]

    def in_reach(self, sender: str, *nodes: str) -> tuple[str, ...]:
        """Those of `nodes` that have a link to the sender."""
        return tuple(node for node in nodes if self.network.has_edge(sender, node))
