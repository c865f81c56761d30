"""Simulated annealing of a protograph, for several receivers at once.

Finding each candidate's threshold would take a search. So the SNR is a part of the state, and is the cost: a change of
the graph is taken if every receiver still decodes, and the SNR moves up and down by Metropolis's rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phy.compiled.kernel import inlined, kernel
from phy.ldpc.evolution import ALONE, Receiver, evolve, iterations_needed, stacked, tables
from phy.ldpc.protograph import MOST_EDGES, Protograph, bare_block, core_of, free_places

CORE_DEGREE = 3
"""The fewest edges from a message column into the source's core. With fewer, some codewords are light."""
_EDGE_PRICE_DB = 2e-4  # Edges cost decoding time.
_SNR_RANGE_DB, _PRECISION_DB, _SLOPE_SPAN_DB = (-60.0, 60.0), 0.002, 0.1

Receivers = Callable[[float], Sequence[Receiver]]
"""At an SNR in dB."""


def threshold(graph: Protograph, receivers: Receivers, near_db: float) -> float:
    """The lowest SNR at which every receiver decodes within its limit. Infinite if there is none."""

    def decodes(snr_db: float) -> bool:
        return all(iterations_needed(graph, each, each.limit) < np.inf for each in receivers(snr_db))

    below, above, stride = near_db - 0.02, near_db, 0.05
    while not decodes(above):
        if above > _SNR_RANGE_DB[1]:
            return np.inf
        below, above, stride = above, above + stride, 2 * stride
    while below > _SNR_RANGE_DB[0] and decodes(below):
        below, above, stride = below - stride, below, 2 * stride
    while above - below > _PRECISION_DB:
        middle = (above + below) / 2
        below, above = (below, middle) if decodes(middle) else (middle, above)
    return above


@dataclass(frozen=True)
class Chain:
    graph: Protograph
    snr_db: float
    """Its threshold."""
    relayed: int
    """The columns of the message that the relay may use."""

    @property
    def cost(self) -> float:
        return self.snr_db + _EDGE_PRICE_DB * self.graph.edges

    def annealed(self, receivers: Receivers, steps: int, temperature: float, generator: np.random.Generator) -> "Chain":
        """One stage, at a temperature in dB."""
        graph, heard = self.graph, receivers(self.snr_db)
        whole, rows, message = stacked(graph), len(graph.source), graph.message
        free = stacked(Protograph(free_places(graph.source).view(np.int8), free_places(graph.relay).view(np.int8), 0))
        free[rows:, self.relayed : message] = 0
        kinds, snrs, limits = (np.array(values) for values in zip(*heard, strict=True))
        slopes = np.log(np.array([each.snrs for each in receivers(self.snr_db - _SLOPE_SPAN_DB)]) / snrs)
        _anneal(
            *(whole, free, rows, core_of(graph.source), message, graph.punctured),
            *(kinds, snrs, slopes / np.float32(-_SLOPE_SPAN_DB), limits.astype(float)),
            *(generator.random((steps, 5)), temperature, _EDGE_PRICE_DB),
            *tables(),
        )
        relay = np.delete(whole[rows:], np.s_[message : message + rows], axis=1)
        graph = Protograph(whole[:rows, : message + rows], relay, graph.punctured)
        return replace(self, graph=graph, snr_db=threshold(graph, receivers, self.snr_db))


def plain_start(like: Protograph, relayed: int) -> Protograph:
    """A poor graph of the same shape, which decodes at some SNR from either codeword that carries enough."""
    message, cores = like.message, (core_of(like.source), core_of(like.relay))
    source, relay = (
        bare_block(message, len(b), core) for b, core in zip((like.source, like.relay), cores, strict=True)
    )
    for edge in range(CORE_DEGREE * message):
        source[edge % cores[0], edge // CORE_DEGREE] += 1
    for row in range(cores[0], len(source)):
        source[row, [0, row % message, (3 * row + 1) % message]] = 1
    for row in range(len(relay)):
        relay[row, [0, (row - cores[1]) % relayed]] = 1
    return Protograph(source, relay, like.punctured)


@inlined
def _moved(whole: Any, free: Any, places: Any, draws: Any) -> int:
    """Add an edge, remove one, shift one along its row or its column, or cross two. Gives the first row, or -1."""
    width, kind = whole.shape[1], draws[0]
    if kind < 0.15:
        row, column = divmod(places[int(draws[1] * len(places))], width)
        whole[row, column] += 1
        return row if whole[row, column] <= MOST_EDGES else -1
    flat = whole.ravel()
    used = [place for place in places if flat[place]]
    row, column = divmod(used[int(draws[1] * len(used))], width)
    whole[row, column] -= 1
    other_row, other_column = row, column
    if kind < 0.3:
        return row
    if kind < 0.55:
        in_row = np.flatnonzero(free[row])
        other_column = in_row[int(draws[2] * len(in_row))]
    elif kind < 0.8:
        other_row = int(draws[2] * len(whole))
    else:
        other_row, crossed = divmod(used[int(draws[2] * len(used))], width)
        whole[other_row, crossed] -= 1
        whole[row, crossed] += 1
        if not free[row, crossed] or whole[row, crossed] > MOST_EDGES or crossed == column or other_row == row:
            return -1
    whole[other_row, other_column] += 1
    is_new = other_row != row or other_column != column
    is_allowed = is_new and free[other_row, other_column] and whole[other_row, other_column] <= MOST_EDGES
    return min(row, other_row) if is_allowed else -1


@kernel(
    "void(i1[:, ::1], i1[:, ::1], i8, i8, i8, i8, i8[::1], f4[:, :, :, ::1], f4[:, :, :, ::1], f8[::1],"
    " f8[:, ::1], f8, f8, f4[::1], f4[::1])"
)
def _anneal(
    whole: Any, free: Any, source_rows: int, core: int, message: int, punctured: int,
    kinds: Any, snrs: Any, slopes: Any, limits: Any,
    draws: Any, temperature: float, price: float, reciprocal: Any, certainty: Any,
) -> None:  # fmt: skip
    """The receivers' `snrs` grow by `slopes`, as logarithms, for each decibel."""
    places, offset_db, heard, strictest = np.flatnonzero(free), 0.0, snrs, 0
    for step in range(len(draws)):
        draw, tried, first_row, change_db, would_hear = draws[step], whole.copy(), 0, 0.0, heard
        if step % 4:
            first_row = _moved(tried, free, places, draw)
            for column in range(message):
                if tried[:core, column].sum() < CORE_DEGREE:
                    first_row = -1
        else:
            change_db = (4 * draw[0] - 2) * temperature
        cost_db = change_db + price * (tried.sum() - whole.sum())
        if first_row < 0 or cost_db > -temperature * np.log(1 - draw[4]):
            continue
        if change_db:
            would_hear = snrs * np.exp(slopes * np.float32(offset_db + change_db))
        decodes = True
        for turn in range(len(kinds) * (change_db <= 0)):
            index = (strictest + turn) % len(kinds)
            if kinds[index] != ALONE or first_row < source_rows:
                of_receiver = kinds[index], would_hear[index], limits[index]
                if evolve(tried, source_rows, message, punctured, *of_receiver, reciprocal, certainty) == np.inf:
                    decodes, strictest = False, index
                    break
        if decodes:
            offset_db, heard = offset_db + change_db, would_hear
            for place in places:
                whole.ravel()[place] = tried.ravel()[place]
