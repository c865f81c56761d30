"""Shaped transmissions in one trial: how long each takes, whom it aims at, and which link each surface serves."""

from collections.abc import Collection, Iterator

from nodes.air.course import Course, Target
from nodes.lockstep.payloads import Bearing, Transmission
from nodes.lockstep.world import World
from phy.arrays import Reals
from protocols.contracts.signals import Label


def shape(world: World, sent: Transmission, *, names_its_listeners: bool) -> None:
    """Until now its periods were those of its waveform."""
    layout = world.scheme.layout([sent.sender], sent.periods)
    assert layout
    listeners: Collection[str] = ()
    if world.medium.links.propagation.aims:
        listeners = sent.to if names_its_listeners else ()
        if not listeners:
            listeners = world.by_preference(sent.sender, sent.frames[0], sent.to or world.neighbours[sent.sender])
    sent.bearing = Bearing(layout, tuple(listeners))
    sent.periods, sent.end = layout.airtime, sent.start + layout.airtime


def set_the_surfaces(world: World, air: Collection[Transmission], since: int) -> None:
    """For those that start then or later. A surface keeps its link for as long as any signal falls on it."""
    propagation = world.medium.links.propagation
    in_order = sorted(air, key=lambda sent: (sent.start, propagation.rank(sent.sender)))

    def served(start: int) -> Iterator[tuple[str, str, str]]:
        on_air = [sent for sent in in_order if sent.is_sent and sent.start <= start < sent.end]
        for surface in propagation.surfaces:
            falling = [(sent, sent.bearing) for sent in on_air if world.network.has_edge(sent.sender, surface)]
            for sent, bearing in falling:
                assert bearing
                if sent.start < start:
                    yield from (each for each in bearing.served if each[0] == surface)
                    break
                if targets := propagation.targets(sent.sender, dict.fromkeys(bearing.listeners, True), surface):
                    yield surface, *targets[0][:2]
                    break

    for sent in in_order:
        if sent.start >= since and sent.bearing:
            sent.bearing = sent.bearing._replace(served=tuple(served(sent.start)))


def course_of(sent: Transmission, power: Reals, header: object) -> Course | None:
    """For all the rows that have its shape."""
    if not (bearing := sent.bearing):
        return None
    targets = [Target(sent.sender, listener) for listener in bearing.listeners]
    served = {surface: [Target(sender, listener)] for surface, sender, listener in bearing.served}
    return Course(bearing.layout, targets, served, power, header if isinstance(header, Label) else None)
