"""Which chip each node sends in each layer: the interleaved random space-time code of Zhang and Hanzo.

Every node can work this out alone, from the seed and the numbers of nodes and sources.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phy.arrays import Indices
from phy.codes.embedded_interleaver import base_length, embedded_interleaver
from phy.codes.interleaver import Interleaver
from protocols.contracts.setting import Setting

EMPTY = -1


@dataclass(frozen=True)
class ChipPlan:
    setting: Setting
    nodes: int
    sources: int
    layers: int
    outer_repetitions: int
    inner_repetitions: int
    spreading: str
    interleavers: str

    @property
    def chips(self) -> int:
        """M: the chips that one source broadcasts."""
        return self.setting.frame_bits * self.outer_repetitions * self.inner_repetitions

    @property
    def periods(self) -> int:
        """Of Phase II."""
        if self.spreading != "layered":
            return _ceiling(_ceiling(self.chips, self.nodes) * self.sources, self.layers)
        bits_a_layer = _ceiling(self.sources * self.setting.frame_bits, self.layers)
        return _ceiling(bits_a_layer * self.outer_repetitions * self.inner_repetitions, self.nodes)

    @cached_property
    def bit_of_chip(self) -> Indices:
        """(sources, chips): C₂(π_k(C₁(b))), as positions in the sources' messages laid end to end."""
        bits = self.setting.frame_bits
        repeated = np.arange(bits, dtype=np.int32).repeat(self.outer_repetitions)
        interleaved = [self._interleaver("source", k, len(repeated)).interleave(repeated) for k in range(self.sources)]
        return np.stack([chips.repeat(self.inner_repetitions) + k * bits for k, chips in enumerate(interleaved)])

    @cached_property
    def chip_at(self) -> Indices:
        """(nodes, periods, layers): positions in the sources' chips laid end to end, or `EMPTY`."""
        by_bit = np.argsort(self.bit_of_chip.ravel(), kind="stable").astype(np.int32)
        if self.spreading == "layered":
            by_bit = by_bit.reshape(self.sources * self.setting.frame_bits, -1)
            layers = [by_bit[layer :: self.layers].ravel() for layer in range(self.layers)]
            return self._dealt(layers, self.periods)
        in_order = by_bit if self.spreading == "even" else np.arange(len(by_bit), dtype=np.int32)
        streams = self._dealt(list(in_order.reshape(self.sources, -1)), _ceiling(self.chips, self.nodes))
        serial = [_padded(stream.ravel(), self.periods * self.layers) for stream in streams]
        return np.stack(serial).reshape(self.nodes, self.periods, self.layers)

    def _dealt(self, streams: list[Indices], length: int) -> Indices:
        """(nodes, length, streams): each stream dealt out to the nodes in turn, and interleaved by each."""
        dealt = np.empty((self.nodes, length, len(streams)), np.int32)
        for node, index in np.ndindex(self.nodes, len(streams)):
            # Powers of one base bring the same places together on every node, which ordered chips cannot afford.
            member = ("node", node * len(streams) + index) if self.spreading == "random" else (f"node {node}", index)
            interleaver = self._interleaver(*member, length)
            dealt[node, :, index] = interleaver.interleave(_padded(streams[index][node :: self.nodes], length))
        return dealt

    def _interleaver(self, family: str, index: int, length: int) -> Interleaver:
        if self.interleavers == "random":
            return self.setting.interleaver(f"{family} {index}", length)
        return embedded_interleaver(self.setting.interleaver(family, base_length(length)), index + 1, length)


def _padded(chips: Indices, length: int) -> Indices:
    return np.pad(chips, (0, length - len(chips)), constant_values=EMPTY)


def _ceiling(count: int, divisor: int) -> int:
    return -(-count // divisor)
