"""How one transmission goes on the air, where OFDM, pilots, a precoder or a surface shape it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from phy.arrays import Integers, Reals, Samples, Trials
from phy.modem.framing import Layout
from protocols.contracts.signals import Label


class Target(NamedTuple):
    """A link that a beam or a surface aims at. Of several, the first that holds in a trial counts."""

    sender: str
    listener: str
    where: Trials | bool = True


Served = Mapping[str, Sequence[Target]]
"""By surface. Where none holds, all its phases are 0."""


class Beams(NamedTuple):
    weights: Samples
    """(rows, antennas, times or 1, subcarriers or 1)"""
    order: Integers | None
    """(rows, subcarriers), if it reorders them."""


@dataclass(eq=False)
class Course:
    layout: Layout
    targets: Sequence[Target] = ()
    """Of its sender's precoder. An interferer has none."""
    served: Served = field(default_factory=dict)
    power: Reals | float = 1.0
    """A factor on its sender's, for all its layers together. Its pilots have that."""
    label: Label | None = None
    beams: Beams | None = None
    turns: dict[str, Samples] = field(default_factory=dict)
    """By surface. These two are worked out for the first listener, and kept for the others."""

    def beside(self) -> "Course":
        """That of an interferer in the same slot."""
        return Course(self.layout, served=self.served, turns=self.turns)

    def cases(self, rows: int) -> Iterator[tuple[Trials, "Course"]]:
        """The rows that have the same targets, each with a course that has only those."""
        lists = [self.targets, *self.served.values()]
        chosen = np.array([chosen_in(targets, rows) for targets in lists])
        for places in np.unique(chosen, axis=1).T:
            own, *of_surfaces = (
                [target._replace(where=True) for target in targets[place : place + 1]]
                for targets, place in zip(lists, places, strict=True)
            )
            case = replace(self, targets=own, served=dict(zip(self.served, of_surfaces, strict=True)))
            yield (places == chosen.T).all(axis=1), case


def chosen_in(targets: Sequence[Target], rows: int) -> Integers:
    """Each row's place among them; their number where none holds."""
    holds = [np.broadcast_to(target.where, rows) for target in targets]
    return np.argmax([*holds, np.ones(rows, bool)], axis=0)
