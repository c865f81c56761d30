"""What the medium tells the books."""

from typing import NamedTuple, Protocol

from phy.arrays import Reals, Rows, Times, Trials


class Carried(NamedTuple):
    """Transmissions of one sender. Each value holds for all the `trials`, or is an array with one for each."""

    sender: str
    frame: Times
    trials: Rows | slice
    start: Times
    end: Times
    energy: Reals
    """Σ|x|² of the waveform. The medium turns it into units of P₀ times a symbol period."""
    is_sent: Trials | bool
    share: Reals | float = 1.0
    """This frame's, of a signal that has several."""
    has_slot: Trials | bool = True
    """A sender that keeps silent in its slot still has it."""


class Ledger(Protocol):
    def carried(self, entry: Carried) -> None: ...

    def warn(self, message: str) -> None: ...
