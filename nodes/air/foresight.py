"""Measuring the links of a frame before it is sent, so that a protocol can select its relay."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nodes.air.links import Links
from nodes.air.propagation import Moment
from nodes.timing import Timing
from phy.arrays import Integers, Reals
from phy.modem.framing import Layout
from protocols.contracts.choice import NO_RELAY
from protocols.contracts.protocol import Protocol
from protocols.contracts.schedules import Slot
from protocols.errors import ProtocolError


@dataclass
class Foresight:
    """A `Choice`. It has each link at the first of the frame's slots that uses it."""

    frame: int
    source: str
    destination: str
    relays: tuple[str, ...]
    _slots: Mapping[Slot, Moment]
    _links: Links
    _timing: Timing
    _layout_of: Callable[[Slot], Layout | None]
    _on_measured: Callable[[str, str, Slot], None] | None = None

    def selected_by(self, protocol: Protocol) -> Integers:
        """Each trial's place in `relays`."""
        places, trials = np.asarray(protocol.select_relay(self)), self._links.streams.count
        is_valid = places.dtype.kind in "iu" and places.shape in ((), (trials,))
        if not (is_valid and places.min() >= NO_RELAY and places.max() < len(self.relays)):
            raise ProtocolError(
                f"{protocol.name}.select_relay must give a place in choice.relays, or -1 for none, for each of {trials}"
                f" trials; not {places!r:.60}"
            )
        return np.broadcast_to(places, trials)

    def snr(self, sender: str | Sequence[str], listener: str | Sequence[str]) -> Reals:
        if not isinstance(sender, str):
            return np.array([self.snr(each, listener) for each in sender])
        if not isinstance(listener, str):
            return np.array([self.snr(sender, each) for each in listener])
        propagation, control = self._links.propagation, self._timing.control
        for node in (node for node in (sender, listener) if node not in propagation.network):
            raise ProtocolError(f"choice.snr: there is no node {node!r}")
        if not propagation.network.has_edge(sender, listener):
            return np.zeros(self._links.streams.count)
        slot = self._slot_of(sender, listener)
        moment, periods = self._slots[slot], slot.end - slot.start
        earlier = moment.earlier(control.measurement_age)
        course = propagation.course_to(sender, self._addressed(slot, sender, listener), self._layout_of(slot))
        snr = self._links.combined_snr(sender, listener, earlier, periods, control.measurement_correlation, course)
        if self._on_measured:
            self._on_measured(sender, listener, slot)
        for node in (node for node in (sender, listener) if node in self._timing.down):
            snr = np.where(self._timing.is_down(node, moment.time, moment.time + periods), 0.0, snr)
        return snr

    def _addressed(self, slot: Slot, sender: str, listener: str) -> dict[str, bool]:
        """The listeners of that transmission, if this one is the selected relay or no candidate at all."""
        named = [node for sent in slot.transmissions if sent[:2] == (sender, self.frame) for node in sent.listeners]
        candidates = [node for node in named if node in self.relays]
        if listener not in candidates and len(candidates) > 1 and self._links.propagation.aims:
            raise ProtocolError(
                f"choice.snr: what reaches {listener} from {sender} depends on the relay that a beam or a surface aims"
                " at, and that is yet to be selected"
            )
        passed_over = set(candidates) - {listener} if listener in candidates else set()
        return {node: True for node in named if node not in passed_over}

    def _slot_of(self, sender: str, listener: str) -> Slot:
        propagation = self._links.propagation
        for slot in self._slots:
            for sent in slot.transmissions:
                is_sent = sent.sender == sender or propagation.is_interferer(sender)
                is_heard = listener in sent.listeners or listener in propagation.eavesdroppers
                if sent.frame == self.frame and is_sent and is_heard:
                    return slot
        raise ProtocolError(f"choice.snr: frame {self.frame} does not use the link from {sender} to {listener}")
