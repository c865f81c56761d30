"""The one set of books. The medium and both engines enter what happened, and only here is it counted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nodes.books.accounts import Account
from nodes.books.records import Records
from nodes.books.sleeps import Sleeps
from nodes.books.trace import Trace
from nodes.hardware import Hardware
from nodes.ledger import Carried
from phy.arrays import Bits, Integers, Rows, Times, Trials
from phy.codes.counting import differences
from phy.codes.crc import Crc
from protocols.errors import ProtocolError
from topologies.network import Network, participants_of, relays_of

NEVER = -1
NOT_YET = np.iinfo(np.int64).max
ALL = slice(None)


class Extent(NamedTuple):
    """Of a batch. `frames` and `warm_up` count those of all flows together."""

    flows: int
    frames: int
    warm_up: int
    trials: int
    frame_bits: int


class Books:
    """Frames have their numbers, from 1, and times count symbol periods. A further quantity is a further `Account`."""

    def __init__(
        self,
        network: Network,
        extent: Extent,
        trace: Trace,
        measures: Sequence[str] = (),
        hardware: Hardware | None = None,
    ) -> None:
        self.flows, self.frames, self.warm_up, self.trials, self._frame_bits = extent
        self.trace, frames, trials = trace, extent.frames, extent.trials
        self.nodes = {node: line for line, node in enumerate(network)}
        self.relays = {relay: row for row, relay in enumerate(relays_of(network), start=1)}
        by_frame, by_node, by_trial = (frames, trials), (len(network), trials), (1, trials)

        self.node_energy = Account(by_node, 0, float, np.add)
        self.airtime = Account(by_node, 0, float, np.add)
        self.frame_energy = Account(by_frame, 0, float, np.add)
        self.hardware, self.radios = hardware or Hardware(), len(participants_of(network))
        self.frame_airtime = Account(by_frame if self.hardware.listen_power else (0, 0), 0, float, np.add)
        self.sleeps = Sleeps(self.nodes, trials)
        self.first_on_air = Account(by_frame, NOT_YET, np.int64, np.minimum)
        self.last_on_air = Account(by_frame, 0, np.int64, np.maximum)
        self.delivery = Account(by_frame, NEVER, np.int64, None)
        self.drops = Account(by_frame, False, bool, None)
        self.waiting = Account(by_trial, 0, float, np.add)
        """The periods that the frames after the warm-up spent in queues, together."""
        self.wrong_checks = Account(by_trial, 0, np.int64, np.add)
        """How often a node that gives feedback has put a wrong frame to its check."""
        self._decisions = Account(((1 + len(self.relays)) * frames, trials), NEVER, np.int32, None)
        self._delivered_errors = Account(by_frame, NEVER, np.int32, None)

        self.measures = measures
        """The built-in ones that were asked for."""
        self.information = Account(by_frame if measures else (0, 0), 0, float, np.maximum)
        """The most that a frame's destination has gathered."""
        self.leaked = Account(by_frame if measures else (0, 0), 0, float, np.maximum)
        """The same for any eavesdropper."""
        self.records = Records(trials, measures)

        self.arrivals: Integers | None = None
        """(frames, trials), with traffic."""
        self._beginnings: Integers | None = None
        self.duration = np.zeros(trials, np.int64)

    @property
    def bit_errors(self) -> NDArray[np.int32]:
        """(nodes, frames, trials). Row 0 is each frame's destination, and the relays follow."""
        return self._decisions.values.reshape(-1, self.frames, self.trials)

    @property
    def born(self) -> Integers:
        """A frame's arrival; or if sources always have one, when it first went on the air, or was `begun`."""
        if self.arrivals is not None:
            return self.arrivals
        return self.first_on_air.values if self._beginnings is None else self._beginnings

    def begun(self, frame: int, trial: int, time: int) -> None:
        """In a mesh, the wait for the air is a part of a frame's delay."""
        if self._beginnings is None:
            self._beginnings = np.zeros((self.frames, self.trials), np.int64)
        self._beginnings[frame - 1, trial] = time

    def carried(self, entry: Carried) -> None:
        node, frame, trials = self.nodes[entry.sender], entry.frame - 1, entry.trials
        energy = entry.energy * entry.share
        self.node_energy.enter(node, trials, energy)
        airtime = (entry.end - entry.start) * entry.share * entry.is_sent
        self.airtime.enter(node, trials, airtime)
        if self.hardware.listen_power:
            self.frame_airtime.enter(frame, trials, airtime)
        self.frame_energy.enter(frame, trials, energy)
        self.first_on_air.enter(frame, trials, entry.start, entry.has_slot)
        self.last_on_air.enter(frame, trials, entry.end, entry.has_slot)

    def warn(self, message: str) -> None:
        self.trace.warn(message)

    def decided(
        self, node: str | None, frame: Times, trials: Rows | slice, errors: ArrayLike, where: Trials | bool = True
    ) -> None:
        """`node` is None for the frame's destination. A node's last decision counts."""
        if (row := 0 if node is None else self.relays.get(node)) is not None:
            self._decisions.enter(row * self.frames + frame - 1, trials, errors, where)

    def delivered(
        self, frame: Times, trials: Rows | slice, time: Times, errors: ArrayLike, where: Trials | bool = True
    ) -> None:
        self.delivery.enter(frame - 1, trials, time, where)
        self._delivered_errors.enter(frame - 1, trials, errors, where)

    def dropped(self, frame: Times, trials: Rows | slice, where: Trials | bool = True) -> None:
        """It found its source's queue full."""
        self.drops.enter(frame - 1, trials, True, where)

    def left_the_queue(self, frame: Times, trials: Rows | slice, time: Times, where: Trials | bool = True) -> None:
        """That of its source."""
        if self.arrivals is not None:
            waited = (time - self.arrivals[frame - 1, trials]) * (frame > self.warm_up)
            self.waiting.enter(0, trials, waited, where)

    def close(self, idle_until: Times = 0, awaited_until: Times = 0) -> None:
        """A timeline ends with its last slot; or with its last delivery, if a source waits for as long as that.

        A frame that was never delivered is lost. If it was not even decoded, half of its bits count as wrong.
        """
        last_delivery = np.minimum(self.delivery.values.max(axis=0), awaited_until)
        last_slot = np.maximum(self.last_on_air.values.max(axis=0), idle_until)
        self.duration = np.maximum(np.maximum(last_slot, last_delivery), 1)
        final, is_lost = self.bit_errors[0], self.delivery.values == NEVER
        np.copyto(final, self._delivered_errors.values, where=~is_lost)
        if is_lost.any():
            half = -(-self._frame_bits // 2)
            final[is_lost] = np.where(final[is_lost] == NEVER, half, np.maximum(final[is_lost], 1))


def errors_in(node: str, decided: Bits, truth: Bits, crc: Crc) -> Integers:
    """The one place where decisions meet the true bits."""
    if (bits := crc.removed(decided)).shape != truth.shape:
        raise ProtocolError(f"{node} decided {bits.shape} bits of a frame, which has {truth.shape}")
    return differences(bits, truth)
