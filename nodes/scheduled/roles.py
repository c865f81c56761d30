"""A node's roles under a schedule. With several flows it can be a source, a relay and a destination at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from nodes.scene import Scene
from phy.arrays import Bits
from phy.codes.iteration import Decided
from protocols.contracts.roles import Decisions, DestinationRole, RelayRole, SourceRole
from protocols.contracts.signals import Arrival, Burst, Reception
from protocols.errors import ProtocolError


class _Watched(tuple[Arrival, ...]):
    """Arrivals that note whether anything has looked at them."""

    is_seen = False

    def __iter__(self) -> Iterator[Arrival]:
        self.is_seen = True
        return super().__iter__()

    def __getitem__(self, index: Any) -> Any:
        self.is_seen = True
        return super().__getitem__(index)

    def __radd__(self, other: tuple[Arrival, ...]) -> tuple[Arrival, ...]:
        return (*other, *self)

    def __add__(self, other: Any) -> Any:
        return (*self, *other)


@dataclass
class Roles:
    name: str
    scene: Scene
    message: Callable[[int], Bits]
    """A frame's true bits, with their CRC."""
    source: SourceRole | None
    relay: RelayRole | None
    destination: DestinationRole | None
    _overheard: list[tuple[str, int, _Watched]] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, scene: Scene, message: Callable[[int], Bits]) -> Self:
        scheme, flows, role = scene.scheme, scene.scheme.setting.flows, scene.network.nodes[name]["role"]
        genie = message if scheme.genies else None
        relay = scheme.relay(name, genie) if role == "relay" or len(flows) > 1 else None
        if role == "cooperator":
            relay = scheme.cooperator(name, lambda frame: message(frame)[:, scheme.own_part(name)], genie)
        source = scheme.source_at(name) if any(flow.source == name for flow in flows) else None
        destination = scheme.destination() if any(flow.destination == name for flow in flows) else None
        return cls(name, scene, message, source, relay, destination)

    def is_final(self, frame: int) -> bool:
        return self.scene.scheme.setting.number_at(frame, self.name) > 0

    def burst(self, frame: int) -> Burst | None:
        if self.source and self.scene.scheme.setting.flow_of(frame).source == self.name:
            return Burst(self.source.send(self.message(frame)))
        if not self.relay:
            raise ProtocolError(f"the schedule has {self.name} send frame {frame}, but it only listens")
        return self.relay.forward(frame)

    def hear(self, reception: Reception) -> Decisions:
        """Each role gets the frames that are its business, and the others as interference."""
        decisions: dict[int, Decided] = {}
        for role, is_final in ((self.relay, False), (self.destination, True)):
            wanted = tuple(arrival for arrival in reception.wanted if self.is_final(arrival.frame) == is_final)
            if not wanted:
                continue
            if not role:
                raise ProtocolError(f"the schedule has {self.name} listen, but it only sends")
            of_the_other_role = (arrival for arrival in reception.wanted if self.is_final(arrival.frame) != is_final)
            others = *of_the_other_role, *reception.interference
            watched = _Watched(others)
            decisions |= role.hear(reception._replace(wanted=wanted, interference=watched))
            if others and not (watched.is_seen or self._is_told_the_truth):
                self._overheard += [(a.sender, wanted[0].frame, watched) for a in others if np.any(a.present)]
        if self._overheard:
            self._report_what_was_overlooked(reception.completed)
        return decisions

    @property
    def _is_told_the_truth(self) -> bool:
        return bool(self.scene.scheme.genies) and self.destination is None

    def _report_what_was_overlooked(self, completed: frozenset[int]) -> None:
        """A role may keep a slot, and turn to it only when it has the whole frame."""
        for sender, frame, watched in self._overheard:
            if frame in completed and not watched.is_seen:
                self.scene.trace.warn(
                    f"the signal of {sender} reaches {self.name} while it listens to another, but its role never"
                    " looks at reception.interference, and so acts as if it were not there"
                )
        self._overheard = [entry for entry in self._overheard if entry[1] not in completed]
