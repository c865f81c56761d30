"""Relays that are placed anew for each trial: a Poisson process on a disc."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from topologies.geometry import Point, height
from topologies.network import Network, relays_of
from topologies.path_loss import PathLoss

Places = NDArray[np.float64]
"""x, y and z along the last axis."""


@dataclass(frozen=True)
class Disc:
    centre: Point
    radius: float
    density: float

    @property
    def mean_count(self) -> float:
        return self.density * math.pi * self.radius**2

    def places(self, generator: np.random.Generator, relays: int, trials: int) -> Places:
        """(relays, trials, 3), evenly over its area."""
        areas, turns = generator.random((2, relays, trials))
        offsets = self.radius * np.sqrt(areas) * np.exp(2j * np.pi * turns)
        coordinates = self.centre[0] + offsets.real, self.centre[1] + offsets.imag, height(self.centre)
        return np.stack(np.broadcast_arrays(*coordinates), axis=-1)

    def points(self, generator: np.random.Generator, relays: int) -> tuple[Point, ...]:
        """For one trial."""
        return tuple(map(_as_point, self.places(generator, relays, 1)[:, 0]))


@dataclass(frozen=True)
class Scatter:
    """A network's `scatter`. Its relays' own positions and gains are then only an example."""

    disc: Disc
    law: PathLoss
    largest: float
    """A relay may fall so near to another node that the law would give any gain."""

    def gains(self, distances: NDArray[np.float64], first_height: float, second_height: float) -> NDArray[np.float64]:
        gains = self.law.over(distances.clip(1e-20), first_height, second_height)
        return np.minimum(gains, self.largest)


class Placement:
    """Where a network's relays stand in each trial of a batch."""

    def __init__(self, network: Network, generator: np.random.Generator, trials: int) -> None:
        self._network, relays = network, relays_of(network)
        self._scatter: Scatter = network.graph["scatter"]
        self._places = dict(zip(relays, self._scatter.disc.places(generator, len(relays), trials), strict=True))

    def __contains__(self, node: str) -> bool:
        return node in self._places

    def places(self, node: str, trials: NDArray[np.int64] | slice) -> Places:
        """(trials, 3); or (1, 3) for a node that stays where it is."""
        if node in self._places:
            return self._places[node][trials]
        return np.array([(*self._network.nodes[node]["position"], 0.0)[:3]])

    def gains(self, a: str, b: str, trials: NDArray[np.int64] | slice) -> NDArray[np.float64]:
        first, second = self.places(a, trials), self.places(b, trials)
        return self._scatter.gains(np.sqrt(np.square(first - second).sum(axis=-1)), first[0, 2], second[0, 2])

    def network_in(self, trial: int) -> Network:
        network = self._network.copy()
        del network.graph["scatter"]
        nodes = list(network)
        places = np.concatenate([self.places(node, slice(trial, trial + 1)) for node in nodes])
        for relay, own in self._places.items():
            network.nodes[relay]["position"] = _as_point(own[trial])
        are_relays = np.array([node in self for node in nodes])
        for node, place in zip(nodes, places, strict=True):
            distances = np.sqrt(np.square(places[are_relays] - place).sum(axis=-1))
            gains = self._scatter.gains(distances, place[2], height(self._scatter.disc.centre))
            for relay, gain in zip(self._places, gains.tolist(), strict=True):
                if relay != node and network.has_edge(node, relay):
                    network.edges[node, relay]["gain"] = gain
        return network


def _as_point(place: Places) -> Point:
    x, y, z = place.tolist()
    return (x, y, z) if z else (x, y)
