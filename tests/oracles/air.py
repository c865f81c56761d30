"""The medium on its own, with no nodes."""

import numpy as np

from nodes.air.emission import Emission
from nodes.air.links import Links
from nodes.air.medium import Medium
from nodes.air.propagation import Moment
from nodes.air.streams import Streams
from relaysim import Scenario
from sim.scenario.building.timelines import timeline_of


def medium_of(keys, trials=1, preset="uncoded"):
    propagation = timeline_of(Scenario.load(preset, {"snr_db": 0} | keys)).propagation
    return Medium(Links.of(propagation, Streams(0, 0, trials)))


def heard(medium, listener, start, periods, *emissions):
    return medium.hear(listener, Moment(start, start), periods, emissions)


def ones(medium, sender, start, periods, antennas=1, factor=1):
    waveform = np.full((medium.trials, antennas, periods), factor, np.complex64)
    return Emission(sender, 1, Moment(start, start), waveform)


def fades(medium, start, periods, sender="source", listener="destination", antennas=1):
    """What the listener is told, as (trials, receive antennas, send antennas, fades)."""
    sound = heard(medium, listener, start, periods, ones(medium, sender, start, periods, antennas))
    return sound.arrivals[0].channel
