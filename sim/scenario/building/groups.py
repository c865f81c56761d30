"""A batch's trials, in groups that can share a timeline. Only random relays make more than one.

Each group has a network with just its own relays, so that any protocol serves it as it would serve a fixed layout.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from nodes.rehearsal import energy_of_a_frame
from nodes.timeline import Timeline
from phy.arrays import Integers, Rows
from phy.randomness import stream
from protocols.errors import ProtocolError
from protocols.fixed.half_duplex import HalfDuplex
from sim.scenario.building.networks import Drawn
from sim.scenario.building.parts import timeline_at
from sim.scenario.keys.root import ScenarioKeys
from sim.scenario.reading.limits import MAX_NODES
from topologies.scatter import Disc
from topologies.surfaces import best_gain

_STRATA, _STRATA_ONE_BY_ONE = 1024, 64


class Group(NamedTuple):
    timeline: Timeline
    batch: int | str
    """It names the group's random streams."""
    trials: Rows
    """Their places in the batch."""


@dataclass(frozen=True)
class Timelines:
    scenario: ScenarioKeys
    snr_db: float
    _by_count: dict[int, Timeline] = field(default_factory=dict)

    @cached_property
    def example(self) -> Timeline:
        """That of every trial, unless the relays are random."""
        return timeline_at(self.scenario, self.snr_db)

    @property
    def are_random(self) -> bool:
        return self.scenario.topology.layout == "poisson"

    @property
    def run_one_by_one(self) -> bool:
        """Whether the links or the schedule of random relays depend on where they stand."""
        topology, protocol = self.scenario.topology, self.scenario.protocol
        plans_by_gains = protocol.plans_by_gains and not protocol.reacts
        return self.are_random and bool(plans_by_gains or topology.reach or topology.movement)

    def groups(self, batch: int | str, trials: int) -> Iterator[Group]:
        if not self.are_random:
            return iter([Group(self.example, batch, np.arange(trials))])
        counts = stream(self.scenario.seed, batch, "relays").poisson(self._disc.mean_count, trials)
        return self._with_counts(str(batch), counts)

    def energy_of_a_frame(self) -> float:
        """With random relays it is a mean, over evenly spaced quantiles of their number."""
        if not self.are_random:
            return energy_of_a_frame(self.example)
        strata = _STRATA_ONE_BY_ONE if self.run_one_by_one else _STRATA
        counts = np.searchsorted(pdtr(np.arange(MAX_NODES), self._disc.mean_count), (np.arange(strata) + 0.5) / strata)
        shares = ((group.timeline, len(group.trials) / strata) for group in self._with_counts("energy", counts))
        return sum(share * energy_of_a_frame(timeline, effort=share) for timeline, share in shares)

    def with_relays(self, drawn: Drawn) -> Timeline:
        """Raises `ValueError` or `ProtocolError` if the protocol cannot serve them."""
        timeline = timeline_at(self.scenario, self.snr_db, drawn)
        if timeline.reacting:
            timeline.reacting.check(timeline.scheme.job(1))  # type: ignore[attr-defined]
        elif not timeline.planned:
            raise ProtocolError("the schedule has no slots")
        return timeline

    @property
    def _disc(self) -> Disc:
        return self.example.network.graph["scatter"].disc

    def _with_counts(self, batch: str, counts: Integers) -> Iterator[Group]:
        for count in np.unique(counts).tolist():
            trials = np.flatnonzero(counts == count)
            if not (count and self.run_one_by_one):
                if count not in self._by_count:
                    self._by_count[count] = self.with_relays(count) if count else self._without_relays()
                yield Group(self._by_count[count], f"{batch}/{count} relays", trials)
                continue
            for trial in trials:
                name = f"{batch}/placement {trial}"
                try:
                    timeline = self.with_relays(self._disc.points(stream(self.scenario.seed, name), count))
                except ValueError:
                    timeline = self._direct  # They are all out of reach.
                yield Group(timeline, name, np.array([trial]))

    def _without_relays(self) -> Timeline:
        if all(best_gain(self._direct.network, *ends) for ends in self._direct.network.edges):
            try:
                return self.with_relays(())
            except (ValueError, ProtocolError):
                pass
        return self._direct

    @cached_property
    def _direct(self) -> Timeline:
        """Where the protocol has nothing to work with, each frame is sent once, even if it can reach nobody."""
        scenario, keys = self.scenario, self.scenario.scheme
        changes: dict[str, object] = {"protocol": HalfDuplex(name="half-duplex")}
        if not scenario.protocol.uses_direct_link:
            changes["topology"] = scenario.topology.model_copy(update={"g_sd": 0.0})
        if "crc_bits" in type(keys).model_fields:
            changes["scheme"] = keys.model_copy(update={"crc_bits": self.example.scheme.crc.bits})
        return timeline_at(scenario.model_copy(update=changes), self.snr_db, ())
