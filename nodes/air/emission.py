"""A signal as a sender hands it to the medium."""

from typing import Any, NamedTuple

from nodes.air.course import Course
from nodes.air.propagation import Moment, Span
from phy.arrays import Reals, Samples, Times, Trials
from phy.modem.framing import Cells


class Emission(NamedTuple):
    sender: str
    frame: int
    moment: Moment
    waveform: Samples
    """(trials, antennas, periods)"""
    header: Any = None
    sent: Trials | bool = True
    power: Reals | float = 1.0
    """A factor on the sender's."""
    content: Times | None = None
    """It names the bits, where `frame` does not."""
    layer: int = 0
    """Among the signals that its sender superimposes."""
    offset: Times | None = None
    """For a signal that overlaps a listener's slot only in part: how long after the slot's start it starts."""
    block: int = 0
    """As in `Span`."""
    kept: Times | None = None
    """For a signal that may have been aborted: its periods that went on the air."""
    course: Course | None = None
    cells: Cells | None = None
    """As in `Span`."""

    @property
    def span(self) -> Span:
        _, antennas, periods = self.waveform.shape
        return Span(self.moment, periods, antennas, self.block, self.course, self.cells)
