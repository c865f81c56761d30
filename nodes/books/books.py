"""The one error counter. It alone compares decisions with the true bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Reals, differences
from phy.codes.crc import Crc
from protocols.errors import ProtocolError

NEVER = -1


class Counter:
    """Arrays over frames are (frames, trials), and times count symbol periods."""

    def __init__(self, relays: Sequence[str], flows: int, frames: int, trials: int, warm_up: int = 0) -> None:
        self.rows = {relay: row for row, relay in enumerate(relays, start=1)}
        self.flows = flows
        self.warm_up = warm_up
        """The first frames, of all flows together, which count in nothing."""
        self.bit_errors = np.full((1 + len(relays), frames, trials), NEVER, np.int32)
        """Row 0 is each frame's destination, and the relays follow."""
        self.born = np.full((frames, trials), NEVER, np.int64)
        """A frame's arrival; or if sources always have one, when it first went on the air."""
        self.delivered = np.full((frames, trials), NEVER, np.int64)
        self.first_on_air = np.full((frames, trials), NEVER, np.int64)
        self.last_on_air = np.full((frames, trials), NEVER, np.int64)
        """The start of a frame's first slot, and the end of its last."""
        self.dropped = np.zeros((frames, trials), bool)
        self.is_sent = np.ones((frames, trials), bool)
        self.duration = np.zeros(trials, np.int64)
        self.waiting = np.zeros(trials)
        """The periods that the frames after the warm-up spent in queues, together."""
        self.energy: dict[str, Reals] = {}
        """Σ|x|² of each node in each trial, in units of P₀ times a symbol period."""
        self.frame_energy = np.zeros((frames, trials))
        """The same for each frame, from all nodes. Frames that share a signal share its energy."""
        self.wrong_checks = np.zeros(trials, np.int64)
        """How often a protocol that reacts has put a wrong frame to its check."""

    def close(self, frame_bits: int) -> None:
        """A frame that was never delivered is lost. If it was not even decoded, half of its bits count as wrong."""
        final, is_lost = self.bit_errors[0], self.delivered == NEVER
        if is_lost.any():
            final[is_lost] = np.where(final[is_lost] == NEVER, -(-frame_bits // 2), np.maximum(final[is_lost], 1))

    def age_until(self, time: NDArray[np.int64]) -> Reals:
        """The age of the freshest correct frame at the destination, summed over time; the mean of the flows."""
        end, area = time.astype(float), np.zeros(len(time))
        for flow in range(self.flows):
            own = slice(flow, None, self.flows)
            is_right = self.bit_errors[0, own] == 0
            times = np.where(is_right, np.minimum(self.delivered[own], end), end)
            order = times.argsort(axis=0, kind="stable")
            freshest = np.maximum.accumulate(np.take_along_axis(np.where(is_right, self.born[own], 0), order, 0))
            steps = np.diff(np.take_along_axis(times, order, 0), axis=0, append=end[None])
            area += end**2 / 2 - (freshest * steps).sum(axis=0)
        return area / self.flows


def errors_in(node: str, decided: Any, truth: Bits, crc: Crc) -> NDArray[np.int64]:
    if (bits := crc.removed(decided)).shape != truth.shape:
        raise ProtocolError(f"{node} decided {bits.shape} bits of a frame, which has {truth.shape}")
    return differences(bits != 0, truth)
