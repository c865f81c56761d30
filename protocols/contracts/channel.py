"""The contract of a channel: how a link fades."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.arrays import Integers, Reals, Times
from phy.channel.fading import KnownLaw
from phy.randomness import Randomness
from protocols.keys.table import Keys

Coherence = Literal["symbol", "block", "frame", "timeline"] | int
"""A number counts symbol periods."""


class Position(NamedTuple):
    x: Reals
    y: Reals
    z: Reals


@dataclass(frozen=True)
class Link:
    """What a channel is asked about. Each of its arrays has the `shape`."""

    sender: str
    listener: str
    shape: tuple[int, int, int, int, int]
    """(trials, receive antennas, send antennas, times, frequencies)"""
    coherence: int
    """The symbol periods from one of the times to the next."""
    symbol_rate: float
    _first_time: Times
    _stream: Callable[[tuple[str | int, ...], bool], Randomness]
    _position: Callable[[str, Integers], Position]

    def stream(self, *name: str | int, lasting: bool = False) -> Randomness:
        """Random numbers that every link gets alike for this name. `lasting` ones are also the same at all times."""
        return self._stream(name, lasting)

    @property
    def times(self) -> Integers:
        """When each fade starts, in symbol periods."""
        return self._spread(self._times)

    @property
    def seconds(self) -> Reals:
        """The same in seconds."""
        return self._spread(self._times / self.symbol_rate)

    @property
    def frequencies(self) -> Reals:
        """Of the subcarriers, in hertz from the carrier. Without OFDM there is one, and it is 0."""
        count = self.shape[4]
        return self._spread((np.arange(count) - count // 2) * (self.symbol_rate / count))

    @cached_property
    def positions(self) -> tuple[Position, Position]:
        """The sender's and the listener's at those times, each with `x`, `y` and `z`."""
        sender, listener = (self._position(node, self._times) for node in (self.sender, self.listener))
        return Position(*map(self._spread, sender)), Position(*map(self._spread, listener))

    @property
    def distance(self) -> Reals:
        return np.sqrt(sum(np.square(a - b) for a, b in zip(*self.positions, strict=True)))

    @cached_property
    def _times(self) -> Integers:
        steps = self.coherence * np.arange(self.shape[3])
        return np.reshape(self._first_time, (-1, 1, 1, 1, 1)) + steps[:, None]

    def _spread(self, values: ArrayLike) -> NDArray:  # type: ignore[type-arg]
        return np.broadcast_to(values, self.shape)


class Channel(Keys):
    """Derive from it, and give `draw`. Your annotated attributes become `channel.*` keys."""

    fades: ClassVar[bool] = True
    """If not, it is the same at all times, and is asked for just one."""
    is_flat: ClassVar[bool | None] = None
    """With True, it is asked for just one frequency, which all subcarriers share. False says that they differ."""
    draws_by_row: ClassVar[bool] = False
    """A promise that speeds up protocols that react: it takes random numbers only from `complex_gaussian`,
    `random.random` and `random.gamma`, each for a shape that starts with the trials."""

    @abstractmethod
    def draw(self, link: Link, random: np.random.Generator) -> ArrayLike:
        """Complex fades of `link.shape`, with a mean power of 1. `random` is this link's own, for these times."""

    @property
    def k_and_m(self) -> tuple[float, float] | None:
        """A promise to importance sampling and the theory lines: Rice's law with (K, 1), or Nakagami's with (0, m).

        All its fades must then be independent, unless it has a key `doppler_hz` that is set.
        """
        return None


@dataclass(frozen=True)
class Fading:
    """A link's channel, and how long each of its fades lasts."""

    law: str
    """The channel's name."""
    channel: Channel
    coherence: Coherence = "block"
    change: Channel | None = None
    """For a built-in law: how its fades stray from a measurement. They are Gaussian, and correlated as its own are."""

    @property
    def fades(self) -> bool:
        return self.channel.fades

    @property
    def known_law(self) -> KnownLaw | None:
        promised = self.channel.k_and_m
        return None if promised is None else KnownLaw(*promised)

    @property
    def is_known(self) -> bool:
        """Whether formulas apply to it."""
        return self.known_law is not None or self.law == "none"

    @property
    def is_flat(self) -> bool:
        return bool(self.channel.is_flat)

    @property
    def has_doppler(self) -> bool:
        return getattr(self.channel, "doppler_hz", None) is not None

    @property
    def is_fast(self) -> bool:
        return self.fades and self.coherence in ("symbol", "block")

    @property
    def lasts(self) -> bool:
        """Whether its fades keep to the clock. The others are drawn for each transmission."""
        return self.fades and self.coherence not in ("symbol", "block", "frame")

    @property
    def is_slow(self) -> bool:
        """Whether a transmission always meets just one fade."""
        return not self.fades or self.coherence in ("frame", "timeline")

    @property
    def is_new_for_each_frame(self) -> bool:
        """So a fade that a node measures or senses beforehand is not the one that its frame meets."""
        return self.fades and self.coherence == "frame" and not self.has_doppler

    @property
    def may_remember(self) -> bool:
        """Whether the fades of two transmissions can depend on each other."""
        return self.lasts or self.has_doppler or not (self.is_known or self.change)
