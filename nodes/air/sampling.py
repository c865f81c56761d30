"""The medium's part in importance sampling: it tilts each fade, and keeps what the weights need."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nodes.air.propagation import Fade, Propagation
from phy.arrays import Reals, Rows, Samples, Times, Trials
from phy.channel.fading import KnownLaw
from phy.channel.tilting import Ladder, directions, summed_power
from phy.randomness import Randomness

MOST_FADES = 12
"""For one frame. Each one that is not the cause of an error about doubles the weights' variance."""


class TooManyFades(Exception):
    pass


class Site(NamedTuple):
    """Fades that are alike in this share a ladder."""

    sender: str
    listener: str
    law: KnownLaw
    pairs: int
    mean_snr: float
    """Summed over the listener's antennas."""
    apart: int = 0
    """The dimensions in which it can differ from the signals that arrive with it; 0 if none do, or they leave none."""


class Draw(NamedTuple):
    site: Site
    rows: Rows
    """Its trials."""
    logs: Reals
    """Of the density with which it was drawn over the true one."""
    shares: Reals | None
    """(rungs, rows): how likely each rung is to have made it."""


@dataclass
class Sampler:
    """For one batch."""

    ladder_of: Callable[[Site], Ladder] | None
    levels: Reals | None = None
    """In place of ladders, for a pilot run: each trial's fades are all set to its SNR."""
    is_plain: Trials | None = None
    """The trials that keep all their fades as they are."""
    shared_slots: Collection[int] = ()
    """The starts of those whose channels may be turned towards each other."""
    learns: bool = False
    rows: Rows | None = None
    """Where trials go their own ways: the trial of each row."""
    draws: dict[Fade | int, Draw] = field(default_factory=dict)
    _met: dict[int, set[Fade]] = field(default_factory=lambda: defaultdict(set))
    _arrived: dict[str, tuple[Times, list[Samples]]] = field(default_factory=dict)

    def for_rows(self, rows: Rows) -> "Sampler":
        return replace(self, rows=rows)

    def tilted(self, fade: Fade, generator: Randomness, fades: Samples, law: KnownLaw, mean_snr: float) -> Samples:
        """In place of fades of mean power 1, on a link that has `mean_snr` at one antenna."""
        channel = np.array(fades)
        trials, receivers, senders, _ = channel.shape
        rows = np.arange(trials) if self.rows is None else self.rows
        earlier = self._earlier(fade)
        others = directions(earlier, senders) if earlier else None
        apart = 0 if others is None else others.shape[1] - others.shape[2]
        site = Site(fade.sender, fade.listener, law, receivers * senders, mean_snr * receivers, apart)
        if self.ladder_of is None:
            assert self.levels is not None
            wanted = np.minimum(self.levels[rows] / site.mean_snr, 1) * site.pairs
            channel *= np.sqrt(wanted / summed_power(channel)).astype(np.float32).reshape(-1, 1, 1, 1)
            self._keep(fade, Draw(site, rows, np.zeros(trials), None))
            return channel
        ladder = self.ladder_of(site)
        rungs = ladder.rungs(generator, trials)
        if self.is_plain is not None:
            rungs[self.is_plain[rows]] = 0
        terms = ladder.tilt(rungs, channel, others)
        largest = terms.max(axis=0)
        shares = np.exp(np.maximum(terms - largest, -50).astype(np.float32))
        total = shares.sum(axis=0)
        self._keep(fade, Draw(site, rows, largest + np.log(total), shares / total if self.learns else None))
        if earlier is not None:
            earlier.append(channel)
        return channel

    def draws_of(self, fades: Iterable[Fade] | None) -> list[Draw]:
        """None stands for all that each trial has met."""
        if fades is None:
            return list(self.draws.values())
        return [self.draws[fade] for fade in sorted(fades) if fade in self.draws]

    def logs(self, fades: Iterable[Fade] | None, trials: int) -> Reals:
        """Of these fades together."""
        total = np.zeros(trials)
        for draw in self.draws_of(fades):
            total += np.bincount(draw.rows, draw.logs, trials)
        return total

    @property
    def most_met(self) -> int:
        """The most fades of one trial, where trials go their own ways."""
        return max(map(len, self._met.values()), default=0)

    def most_by_listener(self, value_of: Callable[[Site], float], trials: int) -> dict[str, float]:
        """The largest sum of a value over the fades that each listener has met in one trial."""
        sums: dict[str, Reals] = defaultdict(lambda: np.zeros(trials))
        for draw in self.draws.values():
            sums[draw.site.listener] += value_of(draw.site) * np.bincount(draw.rows, minlength=trials)
        return {listener: float(own.max()) for listener, own in sums.items()}

    def _earlier(self, fade: Fade) -> list[Samples] | None:
        """The channels that its listener has had so far in this slot."""
        if self.rows is not None or fade.start not in self.shared_slots:
            return None
        if self._arrived.get(fade.listener, (None,))[0] != fade.start:
            self._arrived[fade.listener] = fade.start, []
        return self._arrived[fade.listener][1]

    def _keep(self, fade: Fade, draw: Draw) -> None:
        if self.rows is None:
            self.draws[fade] = draw
            return
        # A signal is made again whenever it is needed, and must count once.
        is_new = np.zeros(len(draw.rows), bool)
        starts = np.broadcast_to(fade.start, len(is_new)).tolist()
        for place, (row, start) in enumerate(zip(draw.rows.tolist(), starts, strict=True)):
            met, own = self._met[row], Fade(fade.sender, fade.listener, start)
            is_new[place] = own not in met
            met.add(own)
            if len(met) > MOST_FADES:
                raise TooManyFades
        shares = None if draw.shares is None else draw.shares[:, is_new]
        self.draws[len(self.draws)] = Draw(draw.site, draw.rows[is_new], draw.logs[is_new], shares)


def is_tilted(propagation: Propagation, sender: str, listener: str) -> bool:
    """An eavesdropper's fades cause no errors, so they stay as they are."""
    gain = propagation.network.edges[sender, listener]["gain"]
    is_overheard = not {sender, listener}.isdisjoint(propagation.eavesdroppers)
    return propagation.fading_of(sender, listener).fades and 0 < gain < math.inf and not is_overheard
