"""Drawing a batch's fades, and giving each frame its weight.

Where only weak fades cause errors, each link's ladder leads to those. Elsewhere half of the trials are plain. The
others use ladders that lead everywhere, and a pilot run fits their chances to the errors that it meets. That is the
cross-entropy method, in the form of Douc, Guillin, Marin and Robert, "Minimum variance importance sampling via
population Monte Carlo", 2007.
"""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodes.air.sampling import MOST_FADES, Sampler, Site, TooManyFades
from nodes.books.books import Books
from nodes.timeline import Timeline
from phy.arrays import Reals, Trials
from phy.channel.tilting import Ladder, adapted, diversity_order, ladder, wide_ladder
from phy.randomness import stream
from protocols.theory.waterfall import halfway
from sim.basics.errors import InputError
from sim.runs.importance.causes import OWN_CHANCE, other_cause, waterfall_in
from sim.runs.importance.reach import reach_of, shared_slots, too_many_fades

SAMPLINGS = "plain", "importance"
LEAST_WEIGHT = 1e-120  # Its square is still a number.
_COPIES_IF_UNKNOWN = 2
_PLAIN_SHARE = 0.5
_LEARNING_TRIALS, _FIRST_LEARNING_BATCH = (512, 512, 1024, 1024, 2048), -500
_TRUST, _FEWEST_TO_LEARN_FROM = 0.8, 10
_COMMON = 0.02  # Such errors need no help.


class _Pilot(NamedTuple):
    critical_snr: float
    """Where half of the frames fail if all links have this SNR."""
    diversity_orders: dict[str, float]
    """Of all the signals of a frame into each listener."""
    most_fades: int
    """Of one trial, where trials go their own ways."""
    has_own_chance: bool


@dataclass
class Importance:
    """Construction raises `InputError`, naming the key, for a timeline that defeats the method."""

    timeline: Timeline
    most_trials: int
    """That fit into a batch."""

    def __post_init__(self) -> None:
        self._uses = reach_of(self.timeline)
        fade_of = self.timeline.propagation.fade_of
        self.fades = self._uses and {n: frozenset(fade_of(*use) for use in own) for n, own in self._uses.items()}

    def run(self, batch: int, trials: int, traced: int | None = None) -> tuple[Books, dict[str, NDArray[Any]]]:
        """And arrays of (trials, frames): the weights, and what else is to be weighted. Two more have one row."""
        timeline, scheme = self.timeline, self.timeline.scheme
        if self.other_cause:
            sampler = self._wide_sampler(self._learned, batch, trials, _PLAIN_SHARE)
        else:
            sampler = Sampler(self._towards_weak_fades)
        books = self._run(timeline, batch, trials, traced, sampler)
        summary = timeline.summary(books)
        weights = self._weights(sampler, trials, _PLAIN_SHARE if self.other_cause else 0)[books.warm_up :]

        def shared(total: NDArray[Any]) -> Reals:
            return np.broadcast_to(total / len(weights), weights.shape)

        is_checked = scheme.crc.bits and (
            timeline.reacting or getattr(getattr(scheme, "rule", None), "needs_check", False)
        )
        at_relays = 0 if timeline.reacting else (summary.bit_errors[1:] > 0).sum(axis=0)
        wrong_checks = shared(summary.wrong_checks) + at_relays
        arrays = {
            "weights": weights,
            "energy": summary.frame_spending,
            "sent": shared(summary.sent),
            "charged": shared(summary.charged),
            "delays": summary.delays,
            "slips": wrong_checks * (2.0**-scheme.crc.bits if is_checked else 0),
        }
        details = {name: np.ascontiguousarray(values.T) for name, values in arrays.items()}
        # A story may draw random numbers in a case that the pilot did not meet.
        cause = self.other_cause or (OWN_CHANCE if books.trace.has_own_chance else "")
        return books, details | {"heaviest": np.array([self._heaviest(sampler)]), "cause": np.array([cause])}

    @cached_property
    def other_cause(self) -> str | None:
        if self._pilot.has_own_chance:
            return OWN_CHANCE
        return other_cause(self.timeline, max(self._pilot.diversity_orders.values(), default=1))

    def _heaviest(self, sampler: Sampler) -> float:
        """The most that one unlucky fade can add to the weighted errors."""
        if not self.fades:
            fades = max(self._pilot.most_fades, sampler.most_met) if self.timeline.has_feedback else MOST_FADES
            frames = self.timeline.all_frames
        else:
            fades, frames = self._widest_reach
        return frames * (1 / _PLAIN_SHARE if self.other_cause else 2.0**fades)

    @cached_property
    def _widest_reach(self) -> tuple[int, int]:
        """The most fades that touch one frame, and the most frames that one fade touches."""
        assert self.fades
        frames_by_fade = Counter(fade for own in self.fades.values() for fade in own)
        return max(map(len, self.fades.values())), max(frames_by_fade.values())

    @cached_property
    def _pilot(self) -> _Pilot:
        """A few short timelines close in on the critical SNR."""
        timeline, batches = replace(self.timeline, frames=1, warm_up=0), itertools.count(-1, -1)
        samplers: list[Sampler] = []
        runs: list[Books] = []

        def fails(snrs: Reals) -> Trials:
            samplers.append(Sampler(None, levels=snrs))
            runs.append(self._run(timeline, next(batches), len(snrs), None, samplers[-1]))
            return runs[-1].bit_errors[0] > 0

        critical = halfway(fails, self.most_trials)

        def order_at(site: Site) -> float:
            return diversity_order(site.law, site.pairs, 2 * critical / site.mean_snr)

        orders = [sampler.most_by_listener(order_at, self.most_trials) for sampler in samplers]
        return _Pilot(
            critical,
            {node: max(own.get(node, 0) for own in orders) for node in set().union(*orders)},
            max(sampler.most_met for sampler in samplers),
            any(books.trace.has_own_chance for books in runs),
        )

    @cached_property
    def _copies(self) -> Mapping[str, int]:
        """The most signals that each listener sums for a frame."""
        if not self._uses:
            return dict.fromkeys(self.timeline.network, _COPIES_IF_UNKNOWN)
        return Counter(listener for listener, _ in {use[1:] for use in self._uses[1]})

    def _towards_weak_fades(self, site: Site) -> Ladder:
        share = self._pilot.critical_snr / site.mean_snr
        reach = self._reaches.get(site.listener, 1.0)
        return ladder(site.law, site.pairs, share, self._copies.get(site.listener, 1), reach)

    @cached_property
    def _reaches(self) -> dict[str, float]:
        """How far above the critical SNR the noise causes errors at each listener."""
        if not (waterfall := waterfall_in(self.timeline)):
            return {}
        orders, critical = self._pilot.diversity_orders.items(), max(waterfall.median, waterfall.scale)
        return {node: max(waterfall.worth_sampling(order) / critical, 1) for node, order in orders}

    def _towards_any_fades(self, found: Mapping[Site, Reals], site: Site) -> Ladder:
        start = wide_ladder(site.law, site.pairs, self._pilot.critical_snr / site.mean_snr, site.apart)
        return adapted(start, found[site], _TRUST) if site in found else start

    def _wide_sampler(self, found: Mapping[Site, Reals], batch: int, trials: int, plain_share: float) -> Sampler:
        is_plain = stream(self.timeline.scheme.setting.seed, batch, "plain").random(trials) < plain_share
        return Sampler(partial(self._towards_any_fades, found), is_plain=is_plain, shared_slots=self._shared_slots)

    @cached_property
    def _shared_slots(self) -> frozenset[int]:
        """A fade that is met twice must be the same both times, so it cannot be turned towards other channels."""
        propagation = self.timeline.propagation
        if propagation.is_reciprocal or propagation.framing or any(fading.lasts for fading in propagation.fadings):
            return frozenset()
        return shared_slots(self.timeline)

    @cached_property
    def _learned(self) -> dict[Site, Reals]:
        """How much of the errors each rung accounts for. A few frames show every kind of slot."""
        frames = min(self.timeline.frames, len(self.timeline.network))
        short = Importance(replace(self.timeline, frames=frames, warm_up=0), self.most_trials)
        found: dict[Site, Reals] = {}
        for number, wanted in enumerate(_LEARNING_TRIALS):
            batch, trials = _FIRST_LEARNING_BATCH - number, min(wanted, self.most_trials)
            sampler = replace(self._wide_sampler(found, batch, trials, 0), learns=True)
            is_wrong = self._run(short.timeline, batch, trials, None, sampler).bit_errors[0] > 0
            errors = short._weights(sampler, trials, 0) * is_wrong
            found |= short._blamed(sampler, errors)
            if errors.mean() > _COMMON:
                break
        return found

    def _blamed(self, sampler: Sampler, errors: Reals) -> dict[Site, Reals]:
        """`errors` are weighted, (frames, trials). The heaviest few count alike, so that no single one decides."""
        heaviest = np.sort(errors[errors > 0])[-_FEWEST_TO_LEARN_FROM:]
        blamed: dict[Site, Reals] = {}
        for frame, own in enumerate(np.minimum(errors / heaviest[0], 1) if len(heaviest) else (), start=1):
            for draw in sampler.draws_of(self.fades[frame] if self.fades else None):
                assert draw.shares is not None
                blamed[draw.site] = blamed.get(draw.site, 0) + draw.shares @ own[draw.rows]
        return {site: shares for site, shares in blamed.items() if shares.sum() > 0}

    def _weights(self, sampler: Sampler, trials: int, plain_share: float) -> Reals:
        """(frames, trials). Within a plain trial and within a tilted one, the fades are independent."""
        frames = range(1, self.timeline.all_frames + 1)
        logs = np.array([sampler.logs(self.fades[frame] if self.fades else None, trials) for frame in frames])
        if plain_share:
            logs = np.logaddexp(math.log(plain_share), math.log(1 - plain_share) + logs)
        return np.exp(-np.minimum(logs, -math.log(LEAST_WEIGHT)))

    def _run(self, timeline: Timeline, batch: int, trials: int, traced: int | None, sampler: Sampler) -> Books:
        try:
            return timeline.run(batch, trials, traced=traced, sampler=sampler)
        except TooManyFades:
            raise too_many_fades(self.timeline) from None


def check_sampling(sampling: str) -> None:
    if sampling not in SAMPLINGS:
        raise InputError(f"sampling (--sampling) is {' or '.join(SAMPLINGS)}, not {sampling}")
