"""The samples of many trials' signals, made at once by the medium from the notes of what was sent.

Each row has its own random streams, so a signal is the same however often, and beside whichever others, it is made.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple, cast

import numpy as np

from nodes.air.emission import Emission
from nodes.air.medium import Sound
from nodes.air.propagation import Moment
from nodes.lockstep.bearings import course_of
from nodes.lockstep.payloads import Amplified, Frame, Layer, Numbers, Signal, Transmission
from nodes.lockstep.world import World
from phy.arrays import Bits, Integers, Reals, Rows, Samples, Trials
from phy.information.sinr import added, sinr, times
from protocols.contracts.signals import Arrival, Burst
from protocols.contracts.transceiver import LINEAR, Copy
from protocols.errors import ProtocolError


class _Made(NamedTuple):
    """One layer of a transmission."""

    emission: Emission
    inside: Sound | None
    """For an amplified sum: what its sender heard. Its header is then the scale."""


class Renderer:
    """Every sequence that it takes has an item for each row, and all items have one shape."""

    def __init__(self, world: World, rows: Rows) -> None:
        self.world, self.rows, self.medium = world, rows, world.medium.of_rows(rows)

    def true_bits(self, numbers: Sequence[Numbers] | Integers) -> Bits:
        """Without the CRC."""
        streams, scheme = self.medium.streams, self.world.scheme
        each = (scheme.message(streams("message", column), len(self.rows)) for column in np.array(numbers).T)
        return reduce(np.bitwise_xor, each)

    def bits(self, frames: Sequence[Frame]) -> Bits:
        link, terms = self.world.link, []
        for column in zip(*(frame._terms for frame in frames), strict=True):
            numbers, held = zip(*column, strict=True)
            is_own = held[0] is None
            terms.append(link.crc.appended(self.true_bits(np.array(numbers)[:, None])) if is_own else np.array(held))
        return terms[0] if len(terms) == 1 else link.exclusive_or(terms)

    def heard(self, signals: Sequence[Signal]) -> Sound:
        """The arrivals are those of `Signal._all_parts`, and then the ones that overlap in part."""
        first = signals[0]
        is_listening = ~np.array([signal._was_deaf for signal in signals])
        made: list[_Made] = []
        for column in zip(*(signal._aligned for signal in signals), strict=True):
            made += self._made(column, is_listening & self._reaches(first._holder, column))
        moment = made[0].emission.moment
        emissions = [*(each.emission for each in made), *self._in_part(signals, moment, is_listening)]
        sound = self.medium.hear(first._holder, moment, emissions[0].waveform.shape[-1], emissions)
        sums = {place: each.inside for place, each in enumerate(made) if each.inside}
        return self._unfolded(sound, sums) if sums else sound

    def energies(self, sent: Sequence[Transmission]) -> Reals:
        """Σ|x|² of each, with all its layers."""
        emissions = [each.emission for each in self._made(sent, True)]
        if emissions[0].course:
            shares = np.array([(each.end - each.start) / each.periods for each in sent])
            return shares * np.sum([each.power * self.medium.energy(each) for each in emissions], axis=0)
        layers = (each.waveform * np.sqrt(each.power).astype(np.float32).reshape(-1, 1, 1) for each in emissions)
        waveform = reduce(np.add, layers)
        if (kept := emissions[0].kept) is not None:
            waveform = waveform * (np.arange(waveform.shape[-1]) < np.reshape(kept, (-1, 1, 1)))
        return self.medium.energies(waveform)

    def arriving_power(self, sent: Transmission, listener: str) -> float:
        """At one antenna in one trial, on average over the whole of it."""
        states = (
            self.medium.links.state(sent.sender, listener, each.span, each.power)
            for each, _ in self._made([sent], True)
        )
        return sum(float(sinr(state.channel).mean()) / state.channel.shape[1] for state in states)

    def _reaches(self, listener: str, sent: Sequence[Transmission]) -> Trials | bool:
        return np.array([listener not in each.missed_by for each in sent]) if self.world.script.signals else True

    def _made(self, sent: Sequence[Transmission], arrives: Trials | bool) -> Iterator[_Made]:
        first = sent[0]
        starts, is_sent = np.array([each.start for each in sent]), np.array([each.is_sent for each in sent])
        layers, powers = zip(*(each.layers for each in sent), strict=True), np.array([each.powers for each in sent]).T
        lengths = [each.end - each.start for each in sent]
        kept = np.array(lengths) if min(lengths) < first.periods else None
        course = None
        for number, (column, power) in enumerate(zip(layers, powers, strict=True)):
            burst, inside = self._burst(first, column)
            course = course or course_of(first, powers.sum(axis=0), burst.header)
            content = np.array([hash(layer.parts[0]) for layer in column])
            told = self.medium.prepared(burst.waveform), burst.header, is_sent & arrives, power, content, number
            yield _Made(Emission(first.sender, 0, Moment(starts, starts), *told, kept=kept, course=course), inside)

    def _burst(self, like: Transmission, column: Sequence[Layer]) -> tuple[Burst, Sound | None]:
        link, first = like.link, column[0]
        if isinstance(first, Frame):
            return link.encoded(like.sender, self.bits(cast(Sequence[Frame], column)), like.version), None
        heard = [layer.signals for layer in cast(Sequence[Amplified], column)]
        if first.is_sum:
            return self._amplified_sum([signals[0] for signals in heard])
        copies = []
        for look in first.looks:
            reception = self.heard([signals[look.signal] for signals in heard]).reception(look.wanted)
            slot = link.observe(reception, LINEAR, like.sender)
            copies += [Copy(slot, place) for place in range(len(look.wanted))]
        return link.amplified(like.sender, copies), None

    def _amplified_sum(self, signals: Sequence[Signal]) -> tuple[Burst, Sound]:
        """Whatever overlapped only in part is forwarded too."""
        sound = self.heard(signals)
        if any(arrival.channel.shape[1:3] != (1, 1) for arrival in sound.arrivals):
            raise ProtocolError(f"{signals[0]._holder} amplifies a sum of frames, which needs single antennas")
        powers = (abs(arrival.channel[:, 0, 0].astype(complex)) ** 2 for arrival in sound.arrivals)
        scale = (1 + added(*powers)) ** -0.5
        return Burst(self.medium.scaled(sound.samples, scale), scale), sound

    def _unfolded(self, sound: Sound, sums: dict[int, Sound]) -> Sound:
        """Each signal of an amplified sum arrives through both hops, and the relay's noise joins the listener's."""
        if sound.samples.shape[1] > 1:
            raise ProtocolError("only a single antenna can receive an amplified sum of frames")
        signals: list[Arrival] = []
        in_part: list[Arrival] = []
        variance, sources = np.ones((1, 1)), list(sound.noise.shared)
        for place, arrival in enumerate(sound.arrivals):
            if place not in sums:
                signals.append(arrival)
                continue
            onward = times(arrival.channel[:, 0, 0], arrival.header)
            variance = added(variance, abs(onward) ** 2)
            sources += sums[place].noise.own, *sums[place].noise.shared
            for inner in sums[place].arrivals:
                through = inner._replace(channel=_times(inner.channel, onward), present=inner.present & arrival.present)
                is_noise = inner.label is not None and inner.label.is_noise
                (in_part if is_noise else signals).append(through)
        scale = variance**-0.5
        arrivals = [arrival._replace(channel=_times(arrival.channel, scale)) for arrival in signals + in_part]
        noise = sound.noise._replace(shared=tuple(source._replace(channel=None) for source in sources))
        return Sound(self.medium.scaled(sound.samples, scale), arrivals, noise, sound.conditions)

    def _in_part(self, signals: Sequence[Signal], slot: Moment, is_listening: Trials) -> Iterator[Emission]:
        """An emission for each kind. In the rows that lack it, another row's stands in and is not sent."""
        kinds: dict[tuple[Hashable, int], dict[int, Transmission]] = defaultdict(dict)
        for row, signal in enumerate(signals):
            for place, sent in enumerate(signal._in_part):
                earlier_alike = sum(other.shape == sent.shape for other in signal._in_part[:place])
                kinds[sent.shape, earlier_alike][row] = sent
        for by_row in kinds.values():
            stand_in = next(iter(by_row.values()))
            is_there = np.isin(np.arange(len(signals)), list(by_row))
            column = [by_row.get(row, stand_in) for row in range(len(signals))]
            for emission, _ in self._made(column, is_there & is_listening):
                yield emission._replace(offset=emission.moment.time - slot.time)


def _times(channel: Samples, factors: Reals) -> Samples:
    """For one receive antenna. The factors are (rows, fades)."""
    by_antenna = [times(channel[:, 0, antenna], factors) for antenna in range(channel.shape[2])]
    return np.stack(by_antenna, axis=1)[:, None].astype(np.complex64)
