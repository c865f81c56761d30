"""What a batch of timelines carried and spent, once their warm-up is left out."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nodes.books.books import NEVER, NOT_YET, Books
from phy.arrays import Integers, Reals

STRETCHED = "goodput", "delay", "age"
_MOST_STRETCHES = 8


@dataclass(frozen=True)
class Summary:
    """Arrays over frames are (frames, trials), and the others have a value for each trial."""

    books: Books
    uncharged_time: int
    """What the scheme leaves out of the throughput of the frames that count."""
    planned_start: int | None = None
    """What the warm-up would take alone, where a schedule says so. It then pays for filling a pipeline."""

    @property
    def bit_errors(self) -> NDArray[np.int32]:
        """(nodes, frames, trials)"""
        return self.books.bit_errors[:, self._counted]

    @cached_property
    def delays(self) -> Integers:
        delivered, born = self.books.delivery.values[self._counted], self.books.born[self._counted]
        return np.where(delivered == NEVER, NEVER, delivered - born)

    @property
    def frame_energy(self) -> Reals:
        return self.books.frame_energy.values[self._counted]

    @property
    def frame_spending(self) -> Reals:
        """With an equal share of what the nodes spent on listening and sleeping."""
        books, hardware, spent = self.books, self.books.hardware, self.frame_energy
        if not hardware.spends_when_idle:
            return spent
        asleep = books.sleeps.between(self.start, books.duration).sum(axis=0)
        awake = books.radios * self.duration - asleep
        spent = spent + (hardware.listen_power * awake + hardware.sleep_power * asleep) / len(spent)
        if hardware.listen_power:
            spent -= hardware.listen_power * books.frame_airtime.values[self._counted]
        return spent

    @property
    def energy(self) -> Reals:
        return self.frame_spending.sum(axis=0)

    @property
    def sent(self) -> Integers:
        """The frames that went on the air."""
        return (self.frame_energy > 0).sum(axis=0)

    @property
    def dropped(self) -> Integers:
        return self.books.drops.values[self._counted].sum(axis=0)

    @property
    def waiting(self) -> Reals:
        return self.books.waiting.values[0]

    @property
    def wrong_checks(self) -> Integers:
        return self.books.wrong_checks.values[0]

    @cached_property
    def start(self) -> Integers:
        if self.planned_start is not None or not self.books.warm_up:
            return np.full_like(self.books.duration, self.planned_start or 0)
        return self._time_before(self.books.warm_up)

    @property
    def duration(self) -> Integers:
        return np.maximum(self.books.duration - self.start, 1)

    @property
    def charged(self) -> Integers:
        """The time that the throughput and the goodput count."""
        return self.duration - self.uncharged_time

    @property
    def age(self) -> Reals:
        """Summed over time."""
        area = self._age_until(self.books.duration)
        return area - self._age_until(self.start) if self.books.warm_up else area

    def stretches(self) -> Reals:
        """(trials, `STRETCHED`, 2, stretches): each measure's numerator and denominator, along the timeline.

        Stretches have about equally many frames. The goodput is in frames a period.
        """
        books = self.books
        rounds = len(self.delays) // books.flows
        borders = np.linspace(0, rounds, min(rounds, _MOST_STRETCHES) + 1).round().astype(int) * books.flows
        starts = [self._time_before(books.warm_up + border) for border in borders[:-1]]
        lag = self.start - starts[0]
        times = [*(np.minimum(start + lag, books.duration) for start in starts), books.duration]

        def summed(values: NDArray[np.generic]) -> Reals:
            return np.array([values[first:last].sum(axis=0) for first, last in pairwise(borders)], float)

        lengths = np.diff(times, axis=0)
        pairs = [
            (summed(self.bit_errors[0] == 0), lengths),
            (summed(self.delays.clip(0)), summed(self.delays >= 0)),
            (np.diff([self._age_until(time) for time in times], axis=0), lengths),
        ]
        return np.array(pairs, float).transpose(3, 0, 1, 2)

    @property
    def _counted(self) -> slice:
        return slice(self.books.warm_up, None)

    def _time_before(self, index: int) -> Integers:
        """When the frames before this one have left the air, or a later one first goes on it if that is sooner.

        So all that is sent of the later frames is sent after it, and no rate can exceed what the airtime allows.
        But flows that contend for the air drift apart. There it is when equally many frames have, of whichever flows.
        """
        first, last = self.books.first_on_air.values, self.books.last_on_air.values
        if self.books.flows == 1:
            return np.minimum(last[:index].max(axis=0, initial=0), first[index:].min(axis=0))
        sent_before = (first[:index] != NOT_YET).sum(axis=0, keepdims=True)
        return np.take_along_axis(self._borders, sent_before, axis=0)[0]

    @cached_property
    def _borders(self) -> Integers:
        """In row n: when n frames have left the air, or a further one goes on it if that is sooner."""
        first, last = self.books.first_on_air.values, self.books.last_on_air.values
        ends = np.sort(np.where(first == NOT_YET, NOT_YET, last), axis=0)
        starts = np.pad(np.sort(first, axis=0), [(0, 1), (0, 0)], constant_values=NOT_YET)
        return np.minimum(np.pad(ends, [(1, 0), (0, 0)]), starts)

    def _age_until(self, time: Integers) -> Reals:
        """The age of the freshest correct frame at the destination, summed over time; the mean of the flows."""
        end = time.astype(float)
        since = ((end - times).clip(0) * gains for times, gains in self._updates)
        return end**2 / 2 - sum(each.sum(axis=0) for each in since) / self.books.flows

    @cached_property
    def _updates(self) -> list[tuple[Reals, Integers]]:
        """For each flow: the times of its deliveries in order, and by how much each made the freshest frame younger."""
        books, updates = self.books, []
        for flow in range(books.flows):
            own = slice(flow, None, books.flows)
            is_right = books.bit_errors[0, own] == 0
            times = np.where(is_right, books.delivery.values[own], float(NOT_YET))
            order = times.argsort(axis=0, kind="stable")
            freshest = np.maximum.accumulate(np.take_along_axis(np.where(is_right, books.born[own], 0), order, 0))
            updates.append((np.take_along_axis(times, order, 0), np.diff(freshest, axis=0, prepend=0)))
        return updates
