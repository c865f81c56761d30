"""The cooperating nodes and the destination of IR-STC."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Complexes, Llrs, Samples
from phy.chip_relaying import ChipQuality, Chips, as_received, copied, superimposed
from phy.codes.iteration import Decided
from phy.detection.chips import ChipModel
from protocols.contracts.roles import Decisions, Genie
from protocols.contracts.signals import Arrival, Burst, Reception
from protocols.papers.ir_stc_code import EMPTY, ChipPlan


@dataclass
class Cooperator:
    """Broadcasts its own frame if it has one, hears the others', and then sends its share of them all."""

    index: int
    names: tuple[str, ...]
    plan: ChipPlan
    layer_weights: Complexes
    relaying: str
    own_bits: Genie
    genie: Genie | None
    _copies: dict[int, tuple[Chips, ChipQuality]] = field(default_factory=dict)

    def hear(self, reception: Reception) -> Decisions:
        (arrival,) = reception.wanted
        source, y = self.names.index(arrival.sender), reception.samples[:, 0]
        if self.genie:
            chips = 1 - 2 * self.genie(arrival.frame).take(self.plan.bit_of_chip[source], axis=1).astype(np.float32)
            self._copies[source] = chips, ChipQuality.taken_as_right(len(y))
        else:
            self._copies[source] = copied(self.relaying, y, arrival.channel[:, 0, 0])
        return {}

    def forward(self, frame: int) -> Burst:
        has_yet_to_broadcast = self.index < self.plan.sources and self.index not in self._copies
        return self._broadcast(frame) if has_yet_to_broadcast else self._superimpose()

    def _broadcast(self, frame: int) -> Burst:
        positions = self.plan.bit_of_chip[self.index] % self.plan.setting.frame_bits
        chips = (1 - 2 * self.own_bits(frame).astype(np.float32)).take(positions, axis=1)
        self._copies[self.index] = chips, ChipQuality.taken_as_right(len(chips))
        if self.relaying == "ddf":
            chips = np.pad(chips, ((0, 0), (1, 0)), constant_values=1).cumprod(axis=1)
        return Burst(chips.astype(np.complex64)[:, None])

    def _superimpose(self) -> Burst:
        """The header tells the destination how good each source's chips are."""
        chips, qualities = zip(*(self._copies.pop(source) for source in range(self.plan.sources)), strict=True)
        return Burst(superimposed(chips, self.plan.chip_at[self.index], self.layer_weights)[:, None], qualities)


@dataclass(frozen=True)
class MultiSourceReceiver:
    names: tuple[str, ...]
    plan: ChipPlan
    layer_weights: Complexes
    phase_error: float
    """Radians, in what the destination believes of each link between two nodes."""
    detect: Callable[[ChipModel, int], Llrs]
    iterations: int

    def hear(self, reception: Reception) -> Decisions:
        plan, arrivals = self.plan, sorted(reception.wanted, key=lambda arrival: self.names.index(arrival.sender))
        bits = plan.sources * plan.setting.frame_bits
        bit_at = np.append(plan.bit_of_chip, np.int32(bits))[plan.chip_at].swapaxes(0, 1).reshape(plan.periods, -1)
        coefficients, noises = zip(
            *(self._of_node(node, arrival) for node, arrival in enumerate(arrivals)), strict=True
        )
        noise = np.sum(noises, axis=0) + np.array([[0.5], [0.5], [0]], np.float32)
        model = ChipModel(reception.samples[:, 0].T, np.hstack(coefficients), noise, np.ascontiguousarray(bit_at), bits)
        decided = Decided.at_once(self.detect(model, self.iterations))
        return {arrivals[0].frame: decided._replace(iterations=decided.iterations * self.iterations)}

    def _of_node(self, node: int, arrival: Arrival) -> tuple[Samples, np.ndarray]:
        plan, turn = self.plan, np.exp(1j * self.phase_error)
        source_at = np.where(plan.chip_at[node] == EMPTY, plan.sources, plan.chip_at[node] // plan.chips)
        believed = [q if k == node else q._replace(gain=q.gain * turn) for k, q in enumerate(arrival.header)]
        weights = arrival.channel[:, 0, 0].T[:, None] * self.layer_weights[:, None]
        return as_received(believed, source_at, weights.astype(np.complex64))
