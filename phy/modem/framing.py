"""Where a waveform's symbols lie on the air: on which subcarriers, and between which prefixes and pilots."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from phy.arrays import Integers, Reals, Times


@dataclass(frozen=True)
class Framing:
    """Without OFDM there is one subcarrier, and a symbol takes one period."""

    subcarriers: int = 1
    prefix: int = 0
    """In periods."""
    pilots: int = 0
    """Symbols for each fade and send antenna."""
    pilots_every: Literal["frame", "block"] | int = "frame"
    """A number counts periods."""

    @property
    def symbol(self) -> int:
        """The periods of one OFDM symbol."""
        return self.subcarriers + self.prefix

    @property
    def takes_time(self) -> bool:
        return self.symbol > 1 or self.pilots > 0


class Cells(NamedTuple):
    """A place on the air for each of some periods. Each array is (trials or 1, periods)."""

    steps: Integers
    subcarriers: Integers
    shares: Reals | None = None
    """Of each place's time, if the signal is not on the air for all of it."""


@dataclass(frozen=True)
class Layout:
    """Of one waveform. It fills the subcarriers first, and then goes on in the next step.

    A step is one symbol. With Alamouti's code it is two, and each pair of periods has one subcarrier in both.

    >>> Layout(Framing(subcarriers=128, prefix=9, pilots=1), periods=300, block=1, antennas=1).airtime // 137
    4
    """

    framing: Framing
    periods: int
    """Of the waveform."""
    block: int
    """The symbols of a step."""
    antennas: int
    """Those that send pilots."""

    @property
    def steps(self) -> int:
        return -(-self.periods // (self.framing.subcarriers * self.block))

    @property
    def pilot_periods(self) -> int:
        return -(-self.steps // self._steps_after_pilots) * self._pilot_symbols * self.framing.symbol

    @cached_property
    def airtime(self) -> int:
        """With pilots, prefixes and padding."""
        if not self.framing.takes_time:
            return self.periods
        return self.pilot_periods + self.steps * self.block * self.framing.symbol

    @cached_property
    def step_starts(self) -> Integers:
        steps = np.arange(self.steps)
        pilots_before = (steps // self._steps_after_pilots + 1) * self._pilot_symbols
        return (pilots_before + steps * self.block) * self.framing.symbol

    @cached_property
    def cells(self) -> Cells:
        """Of each of the waveform's periods."""
        return Cells(*np.divmod(np.arange(self.periods)[None] // self.block, self.framing.subcarriers))

    @cached_property
    def symbol_starts(self) -> Integers:
        """For each of the waveform's periods, when the symbol that carries it starts."""
        return self.step_starts[self.cells.steps[0]] + np.arange(self.periods) % self.block * self.framing.symbol

    def periods_within(self, airtime: Times) -> Integers:
        """Those of the waveform that have been sent after this time. A step counts only if it is whole."""
        ends = self.step_starts + self.block * self.framing.symbol
        whole = np.searchsorted(ends, np.atleast_1d(airtime), side="right")
        return np.minimum(whole * self.block * self.framing.subcarriers, self.periods)

    def met_by(self, other: "Layout", subcarriers: Integers, offset: Times, airtime: Times) -> Cells:
        """Where each period of another waveform, on those subcarriers, meets this one.

        This one starts `offset` later, and is on the air for `airtime`.
        """
        symbol = self.framing.symbol
        starts = other.symbol_starts - np.reshape(offset, (-1, 1))
        together = np.minimum(starts + symbol, np.reshape(airtime, (-1, 1))) - np.maximum(starts, 0)
        steps = np.searchsorted(self.step_starts, starts + symbol // 2, side="right") - 1
        return Cells(steps.clip(0), subcarriers, together.clip(0) / symbol)

    @property
    def _pilot_symbols(self) -> int:
        return self.framing.pilots * self.antennas

    @property
    def _steps_after_pilots(self) -> int:
        """Until the next pilots."""
        every = self.framing.pilots_every
        if not self.framing.pilots or every == "frame":
            return self.steps
        if every == "block":
            return 1
        steps = (every // self.framing.symbol - self._pilot_symbols) // self.block
        if steps < 1:
            raise NoRoomForData(self._pilot_symbols * self.framing.symbol, every)
        return steps


class NoRoomForData(ValueError):
    """Its arguments are the periods of the pilots, and those of a fade."""

    def __str__(self) -> str:
        return (
            f"channel.pilots: those of all send antennas take {self.args[0]:,} periods, which leaves no room for data"
            f" in a fade of {self.args[1]:,}; send fewer, or raise channel.coherence"
        )


layout_of = lru_cache(maxsize=32)(Layout)
"""Equal layouts share their tables."""
