"""What all the trials of a batch share."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodes.air.medium import Loss, Medium
from nodes.books.trace import Trace
from nodes.timing import Timing
from nodes.traffic import Moments
from phy.randomness import Randomness, RowStreams, stream
from protocols.contracts.transceiver import Transceiver
from topologies.network import power_of

Rows = NDArray[np.int64]
"""The trial of each row of an array."""


@dataclass
class World:
    scheme: Any
    medium: Medium
    timing: Timing
    trace: Trace
    batch: int
    traced: int | None
    arrivals: Moments | None
    queue: int | None
    lost_messages: Collection[Loss]
    loses_nothing: bool
    requests: dict[Hashable, list[Any]] = field(default_factory=dict)
    """Those that one array call can serve stand under one key."""
    _periods: dict[tuple[str, int | None], int] = field(default_factory=dict)

    @cached_property
    def link(self) -> Transceiver:
        return self.scheme.transceiver

    @cached_property
    def neighbours(self) -> dict[str, dict[str, None]]:
        """In order, so that nothing depends on hashes."""
        network = self.medium.network
        return {node: dict.fromkeys(other for other in network[node] if other != node) for node in network}

    @cached_property
    def powers(self) -> dict[str, float]:
        return {node: power_of(self.medium.network, node) for node in self.medium.network}

    @cached_property
    def full_duplex(self) -> set[str]:
        return {node for node, is_one in self.medium.network.nodes(data="is_full_duplex") if is_one}

    @cached_property
    def helpers(self) -> tuple[str, ...]:
        return tuple(self.scheme.job(1).relays(self.scheme.setting.flows[0]))

    def periods(self, node: str, version: int | None = None) -> int:
        if (node, version) not in self._periods:
            self._periods[node, version] = self.link.periods(node, version)
        return self._periods[node, version]

    def streams(self, rows: Rows) -> Callable[..., Randomness]:
        """A lone trial has the streams that it would have under a schedule, so the two engines can be compared."""
        seed = self.scheme.setting.seed
        if self.medium.trials == 1:
            return lambda *name: stream(seed, self.batch, *(np.ravel(part)[0] for part in name))
        return lambda *name: RowStreams(seed, self.batch, *name, rows)

    def medium_of(self, rows: Rows) -> Medium:
        sampler = self.medium.sampler and self.medium.sampler.for_rows(rows)
        return replace(self.medium, trials=len(rows), stream=self.streams(rows), sampler=sampler)
