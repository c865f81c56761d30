"""The samples of many trials' signals, made at once by the medium from the notes of what was sent.

Each row has its own random streams, so a signal is the same however often, and beside whichever others, it is made.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from nodes.air.medium import Emission
from nodes.lockstep.payloads import Amplified, Frame, Numbers, Signal, Transmission
from nodes.lockstep.world import Rows, World
from phy.arrays import Bits, Samples
from phy.information.sinr import added, aligned
from protocols.contracts.roles import Arrival, Burst, Reception
from protocols.contracts.transceiver import LINEAR, Copy, Label
from protocols.errors import ProtocolError


@dataclass
class Air:
    """Every sequence that it takes has an item for each row, and all items have one shape."""

    world: World
    rows: Rows

    def true_bits(self, numbers: Sequence[Numbers] | Rows) -> Bits:
        """Without the CRC."""
        streams, scheme = self.world.streams(self.rows), self.world.scheme
        each = (scheme.message(streams("message", column), len(self.rows)) for column in np.array(numbers).T)
        return reduce(np.bitwise_xor, each)

    def bits(self, frames: Sequence[Frame]) -> Bits:
        crc, terms = self.world.link.crc, []
        for column in zip(*(frame._terms for frame in frames), strict=True):
            numbers, held = zip(*column, strict=True)
            terms.append(
                crc.appended(self.true_bits(np.array(numbers)[:, None])) if held[0] is None else np.array(held)
            )
        if len(terms) == 1:
            return terms[0]
        if not self.world.medium.has_waveforms:
            return reduce(np.bitwise_or, terms)
        return (
            self.checked_again(reduce(np.bitwise_xor, terms)) if len(terms) % 2 == 0 else reduce(np.bitwise_xor, terms)
        )

    def checked_again(self, exclusive_or: Bits) -> Bits:
        """A CRC does not pass the zero word, so the XOR of two frames passes only with that word's CRC added."""
        return exclusive_or ^ self.world.link.crc.appended(0 * self.world.link.crc.removed(exclusive_or[:1]))

    def heard(self, signals: Sequence[Signal]) -> tuple[Samples, list[Arrival]]:
        """The arrivals are those of `Signal._all_parts`, and then the ones that overlap in part."""
        first = signals[0]
        emissions: list[Emission] = []
        sums: dict[int, list[Arrival]] = {}
        arrives = np.array([signal._arrives for signal in signals])
        for place, column in enumerate(zip(*(signal._aligned for signal in signals), strict=True)):
            for emission, inner in self._emissions(column):
                sums |= {len(emissions): inner} if inner else {}
                emissions.append(emission._replace(sent=emission.sent & arrives) if place == 0 else emission)
        starts = emissions[0].start
        emissions += self._in_part(signals, starts)
        samples, arrivals = self.world.medium_of(self.rows).hear(
            first._holder, starts, first.end - first.start, emissions
        )
        return self._unfolded(samples, arrivals, sums) if sums else (samples, arrivals)

    def reception(self, signals: Sequence[Signal], wanted: Sequence[int] = (0,)) -> tuple[Reception, list[Arrival]]:
        samples, arrivals = self.heard(signals)
        others = tuple(arrival for place, arrival in enumerate(arrivals) if place not in wanted)
        return Reception(samples, tuple(arrivals[place] for place in wanted), others), arrivals

    def _emissions(self, sent: Sequence[Transmission]) -> Iterator[tuple[Emission, list[Arrival]]]:
        """One for each layer; and for an amplified sum, what is in it."""
        first, link = sent[0], self.world.link
        starts, is_sent = np.array([each.start for each in sent]), np.array([each.is_sent for each in sent])
        layers, powers = zip(*(each.layers for each in sent), strict=True), np.array([each.powers for each in sent]).T
        for column, power in zip(layers, powers, strict=True):
            inner: list[Arrival] = []
            if not isinstance(column[0], Amplified):
                burst = link.encoded(first.sender, self.bits(column), first.version)
            elif column[0].is_sum:
                burst, inner = self._amplified_sum([each.signals[0] for each in column])
            else:
                receptions = (self.reception(own)[0] for own in zip(*(each.signals for each in column), strict=True))
                burst = link.amplified(
                    first.sender, [Copy(link.observe(r, LINEAR, first.sender), 0) for r in receptions]
                )
            waveform = np.ascontiguousarray(burst.waveform) if link.has_waveforms else burst.waveform
            factor = None if ((power == 1) | ~is_sent).all() else power
            yield Emission(first.sender, 0, starts, waveform, burst.header, is_sent, power=factor), inner

    def _amplified_sum(self, signals: Sequence[Signal]) -> tuple[Burst, list[Arrival]]:
        """Its header is the scale. Whatever overlapped only in part is forwarded too."""
        samples, arrivals = self.heard(signals)
        if any(arrival.channel.shape[1:3] != (1, 1) for arrival in arrivals):
            raise ProtocolError(f"{signals[0]._holder} amplifies a sum of frames, which needs single antennas")
        scale = (1 + added(*(abs(arrival.channel[:, 0, 0].astype(complex)) ** 2 for arrival in arrivals))) ** -0.5
        waveform = (samples * scale[:, None]).astype(np.complex64) if self.world.medium.has_waveforms else samples
        return Burst(waveform, scale), arrivals

    def _unfolded(
        self, samples: Samples, arrivals: list[Arrival], sums: dict[int, list[Arrival]]
    ) -> tuple[Samples, list[Arrival]]:
        """Each signal of an amplified sum arrives through both hops, and the relay's noise joins the listener's."""
        if samples.shape[1] > 1:
            raise ProtocolError("only a single antenna can receive an amplified sum of frames")
        unfolded: list[Arrival] = []
        in_part: list[Arrival] = []
        noise = np.ones((1, 1))
        for place, arrival in enumerate(arrivals):
            if place not in sums:
                unfolded.append(arrival)
                continue
            onward = np.multiply(*aligned(arrival.channel[:, 0, 0], arrival.header))
            noise = added(noise, abs(onward) ** 2)
            for inner in sums[place]:
                channel = np.multiply(*aligned(onward, inner.channel[:, 0, 0]))[:, None, None]
                own = inner._replace(channel=channel, present=inner.present & arrival.present)
                is_noise = isinstance(inner.header, Label) and np.isscalar(inner.header.gain) and not inner.header.gain
                (in_part if is_noise else unfolded).append(own)
        scale = noise**-0.5
        whitened = [
            a._replace(channel=(a.channel * scale[:, None, None]).astype(np.complex64)) for a in unfolded + in_part
        ]
        return (samples * scale[:, None]).astype(np.complex64) if self.world.medium.has_waveforms else samples, whitened

    def _in_part(self, signals: Sequence[Signal], starts: Rows) -> Iterator[Emission]:
        """An emission for each kind. In the rows that lack it, another row's stands in and is not sent."""
        kinds: dict[Any, dict[int, Transmission]] = defaultdict(dict)
        for row, signal in enumerate(signals):
            for place, sent in enumerate(signal._in_part):
                kinds[sent.shape, sum(other.shape == sent.shape for other in signal._in_part[:place])][row] = sent
        for by_row in kinds.values():
            stand_in = next(iter(by_row.values()))
            is_there = np.isin(np.arange(len(signals)), list(by_row))
            for emission, _ in self._emissions([by_row.get(row, stand_in) for row in range(len(signals))]):
                yield emission._replace(sent=emission.sent & is_there, offset=emission.start - starts)
