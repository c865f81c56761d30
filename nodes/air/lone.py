"""The power that arrives over a link in one trial, as a plain number.

A story asks for one at a time, and an array call would take far longer than the story itself. The fades are the very
ones that `Links` gives: from the same pages, or from the same random streams.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nodes.air.course import Course
from nodes.air.fades import Field
from nodes.air.links import Links
from nodes.air.propagation import Moment, Propagation, Span
from phy.channel.single import first_gaussian, row_gaussian
from phy.information.sinr import sinr
from phy.modem.framing import layout_of
from phy.randomness import shared_key
from protocols.contracts.channel import Fading

_Fade = Callable[[int, int], complex]
"""From a time and a trial."""
_PROBED_TIMES = 0, 1009, 1_000_003


def may_be_quick(fading: Fading) -> bool:
    """Whether single fades of this law can be had without an array call."""
    if fading.lasts or fading.law == "none":
        return True
    law = fading.known_law
    is_gaussian = law is not None and law.nakagami_m == 1 and not fading.has_doppler
    return is_gaussian and fading.is_slow and fading.channel.draws_by_row


class LoneLink:
    def __init__(self, links: Links, sender: str, listener: str, fade: _Fade | None) -> None:
        propagation = links.propagation
        self._links, self._ends, self._fade = links, (sender, listener), fade
        self._fading = fading = propagation.fading_of(sender, listener)
        self.is_quick = fade is not None
        self.is_flat = (fading.is_slow or fading.lasts) and _has_single_antennas(propagation, sender, listener)
        """Whether one power can describe a transmission."""
        self.coherence = fading.coherence if fading.lasts and isinstance(fading.coherence, int) else 0
        """If its fades change with the clock."""
        self._mean_snrs = self._of_each_trial() if fade else []
        self._asked, self._answer = (-1, 0, 0), 0.0

    def power(self, trial: int, start: int, periods: int) -> float | None:
        """Over the noise at one antenna. None if it is not the same throughout."""
        if self.coherence and start // self.coherence != (start + periods - 1) // self.coherence:
            return None
        if self._fade is None:
            return self.mean_power(trial, start, periods)
        return abs(self._fade(start, trial)) ** 2 * self._mean_snrs[trial]

    def mean_power(self, trial: int, start: int, periods: int) -> float:
        """Over the fades of a transmission. If those change with the clock, it must not meet a change."""
        asked = trial, start, periods
        if asked != self._asked:
            power = self.power(*asked) if self._fade else self._from_arrays(*asked)
            self._asked, self._answer = asked, power or 0.0
        return self._answer

    def _of_each_trial(self) -> list[float]:
        links, trials = self._links, self._links.streams.trials
        if links.propagation.impairments.shadowing_db:
            links = links.of_rows(np.arange(trials))
        snr = links.mean_snr(*self._ends, Span(Moment(0, 0), 1, 1))
        return np.broadcast_to(snr, trials).tolist() if isinstance(snr, np.ndarray) else [snr] * trials

    def _from_arrays(self, trial: int, start: int, periods: int) -> float:
        propagation, (sender, listener) = self._links.propagation, self._ends
        starts, block = np.array([start]), int(propagation.is_interferer(sender) or periods == 1)
        course = None
        if framing := propagation.framing:  # Only an interferer comes this way then.
            symbols = max(periods // framing.symbol, 1)
            course = Course(layout_of(replace(framing, pilots=0), symbols * framing.subcarriers, 1, 1))
        span = Span(Moment(starts, starts), periods, propagation.send_antennas(sender), block, course)
        state = self._links.of_rows(np.array([trial])).state(sender, listener, span)
        return float(sinr(state.channel).mean()) / propagation.antennas(listener)


class LoneLinks(dict[tuple[str, str], LoneLink | None]):
    """By sender and listener. None where they have no link."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._is_gaussian: dict[int, bool] = {}
        """By a fading's id."""

    def __missing__(self, ends: tuple[str, str]) -> LoneLink | None:
        is_linked = self._links.propagation.network.has_edge(*ends)
        self[ends] = LoneLink(self._links, *ends, self._fade(*ends)) if is_linked else None
        return self[ends]

    def _fade(self, sender: str, listener: str) -> _Fade | None:
        links, propagation = self._links, self._links.propagation
        fading = propagation.fading_of(sender, listener)
        is_moving = "gain_at" in propagation.network.edges[sender, listener]
        if (
            links.sampler
            or propagation.framing
            or is_moving
            or not (may_be_quick(fading) and _has_single_antennas(propagation, sender, listener))
        ):
            return None
        if fading.law == "none":
            return lambda time, trial: 1
        field = Field("fading", fading, *propagation.ends(sender, listener), 1, 1)
        if fading.lasts:
            return partial(links.fades.lasting, field)
        fade = self._rician(field)
        if id(fading) not in self._is_gaussian:
            self._is_gaussian[id(fading)] = self._agrees(field, fade)
        return fade if self._is_gaussian[id(fading)] else None

    def _rician(self, field: Field) -> _Fade:
        streams, law = self._links.streams, field.fading.known_law
        assert law is not None
        name = field.kind, field.sender, field.listener

        def of_a_lone_trial(time: int, trial: int) -> complex:
            return first_gaussian(streams.seed, streams.batch, *name, time)

        scattered: _Fade = of_a_lone_trial
        if streams.trials > 1:
            scattered = partial(row_gaussian, shared_key(streams.seed, streams.batch, *name))
        if not law.rician_k:
            return scattered
        scale, direct = math.sqrt(1 / (1 + law.rician_k)), math.sqrt(law.rician_k / (1 + law.rician_k))
        return lambda time, trial: scale * scattered(time, trial) + direct

    def _agrees(self, field: Field, fade: _Fade) -> bool:
        """A user's channel can have Rice's law, and yet draw it in a way of its own."""
        streams = self._links.streams.of_rows(np.zeros(1, int))
        for time in _PROBED_TIMES:
            starts = np.array([time])
            drawn = self._links.fades.of(field, Span(Moment(starts, starts), 1, 1), streams).item()
            if abs(drawn - fade(time, 0)) > 1e-6:
                return False
        return True


def _has_single_antennas(propagation: Propagation, sender: str, listener: str) -> bool:
    return propagation.antennas(sender) == propagation.antennas(listener) == 1
