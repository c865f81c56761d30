"""Where the nodes are, in each trial and at each time, and the mean gains that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nodes.air.propagation import Span
from nodes.air.streams import Streams
from phy.arrays import Integers, Reals, Rows
from protocols.contracts.channel import Position
from topologies.network import Network
from topologies.scatter import Placement


@dataclass(frozen=True)
class Geometry:
    network: Network
    streams: Streams

    @cached_property
    def placement(self) -> Placement | None:
        if "scatter" not in self.network.graph:
            return None
        return Placement(self.network, self.streams.generator("places"), self.streams.trials)

    def network_in(self, trial: int) -> Network:
        return self.placement.network_in(trial) if self.placement else self.network

    def changing_gain(self, sender: str, listener: str, span: Span, rows: Rows | slice) -> Reals | None:
        """For each row, or one for all. None where the link's own `gain` holds."""
        if self.placement and (sender in self.placement or listener in self.placement) and sender != listener:
            return self.placement.gains(sender, listener, rows)
        if gain_at := self.network.edges[sender, listener].get("gain_at"):
            middles, places = np.unique(np.atleast_1d(span.moment.time) + span.periods / 2, return_inverse=True)
            return np.array([gain_at(middle) for middle in middles])[places]
        return None

    def position(self, rows: Rows | slice, node: str, times: Integers) -> Position:
        """Its coordinates broadcast against the times, whose first axis has the rows."""
        if self.placement:
            return Position(*self.placement.places(node, rows).T.reshape(3, -1, *[1] * (times.ndim - 1)))
        if path := self.network.graph.get("moves", {}).get(node):
            return Position(*path.coordinates(times))
        if (position := self.network.nodes[node].get("position")) is None:
            raise ValueError(f"{node} has no position; give it one in topology.positions")
        return Position(*np.array((*position, 0.0)[:3]))
