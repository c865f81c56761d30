"""The contract of a precoder: how a node spreads its signal over its antennas and subcarriers."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Reals, Samples
from phy.channel.beams import dominant_beams, powers, through
from phy.randomness import Randomness
from protocols.keys.table import Keys

ALAMOUTI = "alamouti"


@dataclass(frozen=True)
class Aim:
    """What a sender knows as it sends, in a batch of trials. It may be outdated, or only an estimate."""

    sender: str
    listener: str
    """The first that the transmission names."""
    listeners: tuple[str, ...]
    """All that it names."""
    shape: tuple[int, int, int, int]
    """That of the weights: (trials, send antennas, times, subcarriers)."""
    _channel_to: Callable[[str], Samples]
    _carried_snr: Callable[[], Reals | None]
    _random: Callable[[], Randomness]

    @property
    def channel(self) -> Samples:
        """To the listener: (trials, receive antennas, send antennas, times, subcarriers). A squared one is an SNR."""
        return self._spread(self._channel)

    def channel_to(self, node: str) -> Samples:
        """The same to any node, such as one that is to hear nothing. It is 0 if there is no link."""
        return self._spread(self._channel_to(node))

    @property
    def beam(self) -> Samples:
        """The weights of norm 1 that bring the listener the most power."""
        return np.broadcast_to(self._beam, self.shape)

    @property
    def snr(self) -> Reals:
        """With that beam, over all the listener's antennas: (trials, times, subcarriers)."""
        snr = powers(through(self._channel, self._beam)).sum(axis=(1, 2))
        return np.broadcast_to(snr, (self.shape[0], *self.shape[2:]))

    @cached_property
    def carried_snr(self) -> Reals | None:
        """At a relay that amplifies: the SNR of what it has on each subcarrier, (trials, subcarriers). Else None."""
        return self._carried_snr()

    @cached_property
    def random(self) -> Randomness:
        """This transmission's own, for `complex_gaussian` and `.random`, with shapes that start with the trials."""
        return self._random()

    def _again(self) -> "Aim":
        """With the same channel, and with its random numbers from the start."""
        again = copy(self)
        vars(again).pop("random", None)
        return again

    @cached_property
    def _channel(self) -> Samples:
        """With just one time or subcarrier where they are all alike."""
        return self._channel_to(self.listener)

    @cached_property
    def _beam(self) -> Samples:
        return dominant_beams(self._channel)

    def _spread(self, channel: Samples) -> Samples:
        return np.broadcast_to(channel, (*channel.shape[:3], *self.shape[2:]))


class Precoder(Keys):
    """Derive from it, and give `weights`, `order` or both. Your annotated attributes become `scheme.*` keys.

    Each must be a function of its `aim` alone, because it may be asked again. Listeners know its answers.
    """

    has_unit_beams: ClassVar[bool] = False
    """A promise that saves time: the weights of each time and subcarrier have the norm 1."""
    is_monotone: ClassVar[bool] = False
    """A promise to importance sampling: it uses only `aim.channel`, and only a weak one gives a weak signal."""

    def weights(self, aim: Aim) -> ArrayLike:
        """Complex factors of `aim.shape`. Their squares, summed over the antennas, have the mean 1 at full power."""
        return aim.beam

    def order(self, aim: Aim) -> ArrayLike | None:
        """(trials, subcarriers): the subcarrier that takes the symbols of each. None leaves them where they are."""
        return None
