"""What the medium can tell of a slot beside its signals. Few receivers ask, so it is worked out only then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodes.air.links import LinkState
from nodes.air.propagation import Moment
from nodes.air.streams import Streams
from phy.arrays import Reals, Times
from phy.information.sinr import added, sinr, times
from protocols.contracts.signals import InputPower


class Incoming(NamedTuple):
    link: LinkState
    power: Reals | float
    """Of its waveform, whose mean is 1."""
    distortion: float
    """The share that comes on top."""


class SlotConditions(NamedTuple):
    listener: str
    moment: Moment
    streams: Streams
    incoming: Sequence[Incoming]

    @property
    def start(self) -> Times:
        return self.moment.time

    def input_power(self) -> InputPower:
        now = mean = np.zeros((self.streams.count, 1))
        for link, power, distortion in self.incoming:
            antennas = link.estimate.shape[1]
            arriving = added(sinr(link.estimate), antennas * np.atleast_2d(link.error_power))
            now = added(now, (1 + distortion) * times(arriving, np.atleast_2d(power)))
            mean = mean + (1 + distortion) * antennas * np.reshape(link.mean_power(), (-1, 1))
        return InputPower(now, mean)

    def luck(self, sender: str, layer: int) -> Reals:
        return self.streams("luck", self.listener, sender, layer, self.moment.name).normal(0, 1, self.streams.count)
