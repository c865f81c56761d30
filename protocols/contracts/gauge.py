"""What the built-in measures ask of a scheme: how much of a frame has reached a listener."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

from phy.arrays import Reals, Trials
from protocols.contracts.signals import Reception
from protocols.contracts.transceiver import Copy

BuiltInMeasure = Literal["information", "sinr_db", "secrecy_rate", "secrecy_outage"]
OF_SECRECY = frozenset({"secrecy_rate", "secrecy_outage"})


class Gauge(ABC):
    """It reads the channels alone, so it changes no count, and no node learns anything from it."""

    @abstractmethod
    def copies(self, reception: Reception, listener: str) -> list[Copy]:
        """One for each of the wanted arrivals."""

    @abstractmethod
    def information(self, copies: Sequence[Copy]) -> Reals:
        """Of one frame, in the unit of the code's rate. Where that suffices, the frame disturbs no later one."""

    @abstractmethod
    def suffices(self, information: Reals) -> Trials: ...

    @abstractmethod
    def remove(self, copy: Copy, trials: Trials) -> None:
        """In these trials the listener has that signal's frame already."""
