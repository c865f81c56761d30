"""What a protocol knows when it selects a relay."""

from collections.abc import Sequence
from typing import Protocol

from phy.arrays import Reals

NO_RELAY = -1


class Choice(Protocol):
    """One frame in a batch of trials, before its first slot."""

    frame: int
    source: str
    destination: str
    relays: tuple[str, ...]
    """The senders of its slot with the access `selection`."""

    def snr(self, sender: str | Sequence[str], listener: str | Sequence[str]) -> Reals:
        """The linear SNR that the frame would meet on a link, for each trial. Interference does not count.

        If one end is a list of nodes, such as `relays`, it gives (nodes, trials).
        """
