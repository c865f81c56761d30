"""What a scenario really uses. Each key's `Needs` asks it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from protocols.contracts.channel import Fading
from protocols.contracts.schedules import Schedule, depends_on_outcomes
from topologies.network import Network, relays_of


@dataclass(frozen=True)
class Use:
    keys: Mapping[str, Any]
    scheme: Any
    network: Network
    overridden: frozenset[str] = frozenset()
    """The keys that the user named, whatever their values."""
    in_sweep: bool = False
    reacts: bool = False
    fadings: Sequence[Fading] = ()
    """The scenario's, and those of links that have their own."""

    def __getitem__(self, key: str) -> Any:
        """None for a key that is not set, or that this scenario does not have."""
        return self.keys.get(key)

    @cached_property
    def schedule(self) -> Schedule:
        """Enough of it to show every kind of slot."""
        return self.scheme.schedule(min(self["frames"], len(self.network) + 1))

    @property
    def has_feedback(self) -> bool:
        return self.reacts or depends_on_outcomes(self.schedule)

    @property
    def has_own_stories(self) -> bool:
        """A user's may call any method of a node."""
        return self.reacts and not type(self.scheme.setting.protocol).__module__.startswith("protocols.")

    @property
    def fades(self) -> bool:
        return any(fading.fades for fading in self.fadings)

    @property
    def is_ideal(self) -> bool:
        """Whether its scheme has neither bits nor waveforms."""
        return not self.scheme.has_waveforms

    @cached_property
    def relays(self) -> list[str]:
        return relays_of(self.network)

    @cached_property
    def relays_listen(self) -> bool:
        """Whether what they hear matters, which it does not if a genie tells them the truth."""
        return bool(self.relays) and self["scheme.relaying"] != "perfect"

    @cached_property
    def relays_cross(self) -> bool:
        """Whether one listens while another sends."""
        if (protocol := self.scheme.setting.protocol).reacts:
            return protocol.may_overlap and len(self.relays) > 1
        return self.relays_listen and any(
            listener in self.relays and listener != other.sender
            for slot in self.schedule
            for other in slot.transmissions
            if other.sender in self.relays
            for sent in slot.transmissions
            for listener in sent.listeners
        )

    def overlaps(self, *, at_relay: bool) -> set[tuple[str, ...]]:
        """The groups of senders whose signals reach one listener at once. Its own is only noise to it."""
        if (protocol := self.scheme.setting.protocol).reacts:
            return {(self.scheme.setting.flows[0].source,) * 2} if protocol.may_overlap else set()
        is_linked = self.network.has_edge
        groups = {
            tuple(t.sender for t in slot.transmissions if t.sender != listener and is_linked(t.sender, listener))
            for slot in self.schedule
            if not slot.has_one_sender
            for sent in slot.transmissions
            for listener in sent.listeners
            if (not self.scheme.setting.number_at(sent.frame, listener)) == at_relay
        }
        return {senders for senders in groups if len(senders) > 1}
