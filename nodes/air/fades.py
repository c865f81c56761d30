"""The fades of a link at a time. They depend on nothing else: not on who asks, nor how often, nor in what order.

Fades that last are drawn for all trials of the batch, a page of time at once. Both engines read the same pages.
"""

import math
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from nodes.air.drawing import drawn
from nodes.air.geometry import Geometry
from nodes.air.propagation import Moment, Propagation, Span
from nodes.air.streams import Name, Streams
from phy.arrays import Integers, Samples, Times
from phy.randomness import Randomness
from protocols.contracts.channel import Fading, Link

_PAGE_PERIODS = 256
_KEPT_BYTES = 64 << 20
_FOR_EVER = 1 << 62


class Field(NamedTuple):
    """One random process in time, with a value for each pair of antennas."""

    kind: str
    fading: Fading
    sender: str
    listener: str
    receive_antennas: int
    send_antennas: int


class _Grid(NamedTuple):
    """Evenly spaced times."""

    name: Name
    first: Times
    step: int
    length: int


@dataclass
class Fades:
    propagation: Propagation
    geometry: Geometry
    streams: Streams
    """Of the whole batch."""
    is_sampled: bool = True
    """If so, a transmission has one fade, or one for each space-time block. Detectors expect that."""
    _pages: OrderedDict[tuple[str, str, str, int], Samples] = field(default_factory=OrderedDict)
    _kept_bytes: int = 0

    def of(self, field: Field, span: Span, streams: Streams) -> Samples:
        """With a mean power of 1. It must not be changed.

        It is (rows, receive antennas, send antennas, fades); or with instants, (…, instants or 1, subcarriers or 1).
        """
        fades = self._by_time_and_frequency(field, span, streams)
        return fades if span.instants else fades.reshape(*fades.shape[:3], -1)

    def _by_time_and_frequency(self, field: Field, span: Span, streams: Streams) -> Samples:
        fading, block = field.fading, span.block or span.antennas
        if fading.lasts and isinstance(fading.coherence, int):
            return self._along_the_clock(field, fading.coherence, span, block, streams)
        if fading.lasts:
            return self._page(field, 0)[streams.chosen]
        step = span.periods if fading.is_slow else block if fading.coherence == "block" else 1
        count = span.periods // step
        if span.instants and not fading.is_slow:
            step, count = span.instants.step_periods, span.instants.offsets.shape[1]
        if streams.are_by_row and not fading.channel.draws_by_row:
            return self._row_by_row(field, span.moment, step, count, streams)
        return self._drawn(field, _Grid(*span.moment, step, count), streams)

    def lasting(self, field: Field, time: int, trial: int) -> complex:
        """The one at that time, between single antennas."""
        coherence = field.fading.coherence
        if not isinstance(coherence, int):
            return self._page(field, 0).item(trial, 0, 0, 0, 0)
        page, place = divmod(time // coherence, fades_a_page(coherence, 1))
        return self._page(field, page).item(trial, 0, 0, place, 0)

    def _row_by_row(self, field: Field, moment: Moment, step: int, count: int, streams: Streams) -> Samples:
        rows = np.transpose(np.broadcast_arrays(streams.rows, *moment)).tolist()  # type: ignore[arg-type]
        each = [self._drawn(field, _Grid(name, time, step, count), streams.of_trial(row)) for row, name, time in rows]
        return np.concatenate(each)

    def _along_the_clock(self, field: Field, coherence: int, span: Span, block: int, streams: Streams) -> Samples:
        starts = np.atleast_1d(span.moment.time)
        if span.instants:
            offsets = span.instants.offsets
        else:
            offsets = np.arange(0, span.periods, self._step(starts, span.periods, coherence, block))
        frequencies = self._frequencies(field)
        count = fades_a_page(coherence, frequencies)
        pages, places = np.divmod((starts[:, None] + offsets) // coherence, count)
        if (starts == starts[0]).all():
            numbers, among_them = np.unique(pages[0], return_inverse=True)
            read = np.concatenate([self._page(field, page)[streams.chosen] for page in numbers.tolist()], axis=3)
            return read.take(among_them * count + places[0], axis=3)
        trials = np.arange(streams.trials)[streams.chosen]
        shape = len(starts), field.receive_antennas, field.send_antennas, pages.shape[1], frequencies
        fades = np.empty(shape, np.complex64)
        order = np.argsort(pages, axis=None, kind="stable")
        numbers, borders = np.unique(pages.ravel()[order], return_index=True)
        for page, own in zip(numbers.tolist(), np.split(order, borders[1:]), strict=True):
            rows, columns = np.divmod(own, pages.shape[1])
            fades[rows, :, :, columns] = self._page(field, page)[trials[rows], :, :, places[rows, columns]]
        return fades

    def _step(self, starts: Integers, periods: int, coherence: int, block: int) -> int:
        """From one fade of a transmission to the next. A space-time block has the fade of its first period."""
        if (starts // coherence == (starts + periods - 1) // coherence).all():
            return periods
        longest = math.gcd(periods, coherence, int(np.gcd.reduce(starts)))
        return block if self.is_sampled or longest % block else longest

    def _page(self, field: Field, number: int) -> Samples:
        key = field.kind, field.sender, field.listener, number
        if key not in self._pages:
            coherence = field.fading.coherence if isinstance(field.fading.coherence, int) else _FOR_EVER
            count = fades_a_page(coherence, self._frequencies(field))
            grid = _Grid(f"page {number}", number * count * coherence, coherence, count)
            self._pages[key] = np.array(self._drawn(field, grid, self.streams))
            self._kept_bytes += self._pages[key].nbytes
        self._pages.move_to_end(key)
        while self._kept_bytes > _KEPT_BYTES and len(self._pages) > 1:
            self._kept_bytes -= self._pages.popitem(last=False)[1].nbytes
        return self._pages[key]

    def _frequencies(self, field: Field) -> int:
        framing = self.propagation.framing
        return framing.subcarriers if framing and not field.fading.is_flat else 1

    def _drawn(self, field: Field, grid: _Grid, streams: Streams) -> Samples:
        def stream(name: tuple[str | int, ...], is_lasting: bool) -> Randomness:
            return streams(field.kind, *name, "timeline" if is_lasting else grid.name)

        shape = streams.count, field.receive_antennas, field.send_antennas, grid.length, self._frequencies(field)
        position = partial(self.geometry.position, streams.chosen)
        ends = field.sender, field.listener
        link = Link(*ends, shape, grid.step, self.propagation.symbol_rate, grid.first, stream, position)
        return drawn(field.fading, link, link.stream(*ends))


def fades_a_page(coherence: int, frequencies: int) -> int:
    """An OFDM symbol may be far longer than a fade, and would use just one of many."""
    return -(-_PAGE_PERIODS // coherence) if frequencies == 1 else 1
