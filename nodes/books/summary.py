"""What a batch of timelines carried and spent, once their warm-up is left out."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nodes.books.books import NEVER, Counter
from phy.arrays import Reals

Integers = NDArray[np.int64]
STRETCHED = "goodput", "delay", "age"
_MOST_STRETCHES = 8


@dataclass(frozen=True)
class Books:
    """Arrays over frames are (frames, trials), and the others have a value for each trial."""

    counter: Counter
    uncharged_time: int
    """What the scheme leaves out of the throughput of the frames that count."""
    planned_start: int | None = None
    """What the warm-up would take alone, where a schedule says so. It then pays for filling a pipeline."""

    @property
    def bit_errors(self) -> NDArray[np.int32]:
        """(nodes, frames, trials)"""
        return self.counter.bit_errors[:, self._counted]

    @cached_property
    def delays(self) -> Integers:
        delivered, born = self.counter.delivered[self._counted], self.counter.born[self._counted]
        return np.where(delivered == NEVER, NEVER, delivered - born)

    @property
    def frame_energy(self) -> Reals:
        return self.counter.frame_energy[self._counted]

    @property
    def energy(self) -> Reals:
        return self.frame_energy.sum(axis=0)

    @property
    def sent(self) -> Integers:
        """The frames that went on the air."""
        return self.counter.is_sent[self._counted].sum(axis=0)

    @property
    def dropped(self) -> Integers:
        return self.counter.dropped[self._counted].sum(axis=0)

    @cached_property
    def start(self) -> Integers:
        if self.planned_start is None:
            return self._time_before(self.counter.warm_up)
        return np.full_like(self.counter.duration, self.planned_start)

    @property
    def duration(self) -> Integers:
        return np.maximum(self.counter.duration - self.start, 1)

    @property
    def charged(self) -> Integers:
        """The time that the throughput and the goodput count."""
        return self.duration - self.uncharged_time

    @property
    def age(self) -> Reals:
        """Summed over time."""
        area = self.counter.age_until(self.counter.duration)
        return area - self.counter.age_until(self.start) if self.counter.warm_up else area

    def stretches(self) -> Reals:
        """(trials, `STRETCHED`, 2, stretches): each measure's numerator and denominator, along the timeline.

        Stretches have about equally many frames. The goodput is in frames a period.
        """
        counter = self.counter
        rounds = len(self.delays) // counter.flows
        borders = np.linspace(0, rounds, min(rounds, _MOST_STRETCHES) + 1).round().astype(int) * counter.flows
        starts = [self._time_before(counter.warm_up + border) for border in borders[:-1]]
        lag = self.start - starts[0]
        times = [*(np.minimum(start + lag, counter.duration) for start in starts), counter.duration]

        def summed(values: NDArray[np.generic]) -> Reals:
            return np.array([values[first:last].sum(axis=0) for first, last in pairwise(borders)], float)

        lengths = np.diff(times, axis=0)
        pairs = [
            (summed(self.bit_errors[0] == 0), lengths),
            (summed(self.delays.clip(0)), summed(self.delays >= 0)),
            (np.diff([counter.age_until(time) for time in times], axis=0), lengths),
        ]
        return np.array(pairs, float).transpose(3, 0, 1, 2)

    @property
    def _counted(self) -> slice:
        return slice(self.counter.warm_up, None)

    def _time_before(self, index: int) -> Integers:
        """When the frames before this one have left the air, or a later one first goes on it if that is sooner.

        So all that is sent of the later frames is sent after it, and no rate can exceed what the airtime allows.
        """
        earlier_end = self.counter.last_on_air[:index].max(axis=0, initial=0)
        later = self.counter.first_on_air[index:]
        return np.minimum(earlier_end, np.where(later == NEVER, earlier_end, later).min(axis=0))
