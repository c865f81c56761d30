"""Trying a user's channel before it is used: its mean power, and what it promises."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from nodes.air.drawing import WrongFades, drawn
from nodes.air.geometry import Geometry
from nodes.air.links import Links
from nodes.air.propagation import Moment, Propagation, Span
from nodes.air.sizes import trials_that_fit
from nodes.air.streams import Streams
from phy.arrays import Reals, Samples
from phy.modem.framing import Framing, layout_of
from phy.randomness import Randomness
from protocols.contracts.channel import Fading, Link
from protocols.errors import ProtocolError

_TRIALS, _LINKS, _PERIODS = 2048, 4, 2
_SHARES_OF_THE_TIMELINE = 0.0, 0.23, 0.51, 0.79
_TOLERANCE, _DEVIATIONS = 0.05, 5
_FEW_TRIALS, _FEWEST_TRIALS, _MOST_TURNED = 16, 8, 200


def doubts_about_channel(propagation: Propagation, fading: Fading, periods: int) -> Iterator[str]:
    """For a timeline of about so many periods. Raises `ProtocolError` for a channel that cannot be used."""
    network = propagation.network
    links = [link for link in network.edges if propagation.fading_of(*link) == fading]
    if propagation.is_reciprocal:
        yield from islice(_doubts_about_directions(propagation, fading, links[:_MOST_TURNED]), 1)
    failures = []
    for sender, listener in links[:: 1 + len(links) // (_LINKS + 1)]:
        try:
            doubt = _Probe(propagation, fading, sender, listener).doubt(periods)
        except WrongFades:
            raise
        except ProtocolError as error:  # It may rightly know nothing of a link that is never used.
            failures.append(error)
            continue
        if doubt:
            yield doubt
            return
    if failures and len(failures) == len(links):
        raise failures[0]


def _doubts_about_directions(propagation: Propagation, fading: Fading, links: list[tuple[str, str]]) -> Iterator[str]:
    """A reciprocal link is drawn for one direction only, so a law must not tell its ends apart."""
    streams = Streams(0, "probe", _FEW_TRIALS)
    position = partial(Geometry(propagation.network, streams).position, slice(None))

    def fades(sender: str, listener: str) -> Samples:
        def stream(name: tuple[str | int, ...], is_lasting: bool) -> Randomness:
            is_the_links_own = sender in name and listener in name
            return streams(*(sorted(map(str, name)) if is_the_links_own else name), is_lasting)

        link = Link(sender, listener, (_FEW_TRIALS, 1, 1, 1, 1), 1, propagation.symbol_rate, 0, stream, position)
        return drawn(fading, link, link.stream(sender, listener))

    for link in links:
        first, second = propagation.ends(*link)
        with suppress(ProtocolError):  # The other checks name that.
            if not np.allclose(fades(first, second), fades(second, first), atol=1e-5):
                yield (
                    f"channel.reciprocal: {type(fading.channel).__name__}.draw tells a link's sender from its listener,"
                    f" but both ways now have one fade. Between {first} and {second} it is drawn with {first} as the"
                    " sender. Make the law the same both ways, or leave out channel.reciprocal"
                )


class _Probe:
    def __init__(self, propagation: Propagation, fading: Fading, sender: str, listener: str) -> None:
        self._propagation, self._fading, self._ends = propagation, fading, (sender, listener)
        layout = layout_of(propagation.framing or Framing(), 1, 1, 1)
        self._trials = min(_TRIALS, trials_that_fit(propagation, layout))
        self._name = f"channel.fading = {fading.law}: {type(fading.channel).__name__}"

    def doubt(self, periods: int) -> str | None:
        if self._trials < _FEWEST_TRIALS:  # Its fades are too many to try. A run still checks their shape.
            return None
        fades = np.concatenate([self._fades(int(share * periods)) for share in _SHARES_OF_THE_TIMELINE], axis=3)
        if not np.array_equal(self._fades(0), self._fades(0)):
            raise WrongFades(
                f"{self._name}.draw gives other fades each time that it is asked. Take all random numbers from its"
                " `random` or from link.stream, and keep nothing between calls"
            )
        powers = (abs(fades.astype(complex)) ** 2).reshape(self._trials, -1)
        if self._fading.channel.draws_by_row:
            self._check_rows()
        if law := self._fading.known_law:
            k, m = law
            square = 1 + (1 + 2 * k) / (1 + k) ** 2 / m
            if (k and m != 1) or _differs(powers, 1) or _differs(powers**2, square):
                raise WrongFades(f"{self._name} has k_and_m = {tuple(law)}, but its fades do not have that law")
        if not _differs(powers, 1):
            return self._doubt_about_subcarriers()
        return (
            f"{self._name}.draw gives a mean power of {powers.mean():.3g} from {' to '.join(self._ends)}, but snr_db"
            " and the gains count it as 1"
        )

    def _doubt_about_subcarriers(self) -> str | None:
        """A law that was written for one carrier draws anew for each."""
        framing = self._propagation.framing
        if not (framing and framing.subcarriers > 1 and self._fading.channel.is_flat is None):
            return None
        fades = self._fades(0).astype(complex)
        changes, spread = abs(np.diff(fades, axis=3)) ** 2, abs(fades - fades.mean()) ** 2
        if changes.mean() <= 1.8 * spread.mean():
            return None
        return (
            f"{self._name}.draw gives independent fades to neighbouring subcarriers. For flat fading, give the class"
            " is_flat = True. If that is meant, give it is_flat = False"
        )

    def _fades(self, time: int, rows: list[int] | None = None) -> Samples:
        links = Links.of(self._propagation, Streams(0, "probe", self._trials))
        if rows:
            links = links.of_rows(np.array(rows))
        span = Span(Moment(time, time), _PERIODS, self._propagation.send_antennas(self._ends[0]), _PERIODS)
        return links.fades_of(*self._ends, span)

    def _check_rows(self) -> None:
        try:
            is_kept = np.array_equal(self._fades(0, [3, 4, 5])[2:], self._fades(0, [5]))
        except (ProtocolError, ValueError):
            is_kept = False
        if not is_kept:
            raise WrongFades(
                f"{self._name} says draws_by_row = True, but takes its random numbers in another way; leave that out"
            )


def _differs(values: Reals, expected: float) -> bool:
    """By more than chance explains. Only the trials are independent."""
    means = values.mean(axis=1)
    return bool(abs(means.mean() - expected) > _TOLERANCE * expected + _DEVIATIONS * means.std() / len(means) ** 0.5)
