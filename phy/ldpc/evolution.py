"""How many layered iterations an endless frame of a protograph needs, by the reciprocal channel approximation.

Every message stands in as a binary Gaussian channel of some SNR s, whose LLRs have the mean 4s. A bit adds the SNRs
that reach it. A check adds their reciprocals, where the capacities at s and at its reciprocal sum to 1. See Chung,
"On the Construction of Some Capacity-Approaching Coding Schemes", 2000.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Reals
from phy.compiled.kernel import inlined, kernel
from phy.ldpc.protograph import Protograph

ALONE, TOGETHER, INTERFERED = range(3)
"""What a receiver hears: the source; both codewords of one frame; the source under another frame's relay."""
ITERATIONS_A_ROUND = 3
"""Between two passes of the detector, for an interfered receiver."""
GRID = 17

_LEAST, _MOST = np.float32(2**-20), np.float32(16)
_SHIFT = 17  # A float32's upper bits number the tables' pieces, 64 to an octave.
_FIRST_PIECE = int(_LEAST.view(np.int32)) >> _SHIFT
_DECODED = 30.0  # The SNR at which a bit is wrong once in 1e14.
_STALLED = 0.15  # At a pace that adds less than this share in all the allowed iterations, it would not finish.

Table = NDArray[np.float32]


class Receiver(NamedTuple):
    kind: int
    snrs: Table
    """(2, GRID, GRID): of the source's bits and of the relay's, as the detector gives them.

    The axes are the `certainty` of the detector's priors, from 0 to 1, for the source's bits and for the relay's.
    """
    limit: float
    """The iterations that it should take."""


def iterations_needed(graph: Protograph, receiver: Receiver, most: float) -> float:
    """With a fraction for the last one. Infinite if `most` are not enough."""
    shape = len(graph.source), graph.message, graph.punctured
    return _needed(stacked(graph), *shape, receiver.kind, receiver.snrs, most, *tables())


def stacked(graph: Protograph) -> NDArray[np.int8]:
    """One matrix: the source's rows and then the relay's, over the message, the source's parity and the relay's."""
    (rows, columns), message = graph.source.shape, graph.message
    whole = np.zeros((rows + len(graph.relay), columns + len(graph.relay)), np.int8)
    whole[:rows, :columns] = graph.source
    whole[rows:, :message], whole[rows:, columns:] = graph.relay[:, :message], graph.relay[:, message:]
    return whole


def snr_of(information: Reals | float) -> Reals:
    """That of the binary Gaussian channel with this capacity."""
    snrs, lacking, _ = _curves()
    return np.interp(-np.log1p(-np.clip(information, 0, 1 - 1e-12)), -np.log(lacking), snrs)


def snr_at(certainty: float) -> float:
    """Certainty is E tanh²(LLR/2): the share of a signal's power that soft cancellation removes."""
    snrs, _, doubt = _curves()
    return float(np.interp(certainty, 1 - doubt, snrs))


@cache
def _curves() -> tuple[Reals, Reals, Reals]:
    """SNRs, and at each 1 − capacity and 1 − certainty."""
    snrs, noise = np.r_[0, np.geomspace(1e-8, 24, 1500)], np.linspace(-12, 12, 601)
    weights = np.exp(-(noise**2) / 2)
    llrs, weights = 4 * snrs[:, None] + np.sqrt(8 * snrs)[:, None] * noise, weights / weights.sum()
    return snrs, np.logaddexp(0, -llrs) @ weights / np.log(2), np.cosh(llrs / 2) ** -2 @ weights


@cache
def tables() -> tuple[Table, Table]:
    """The reciprocal and the certainty, as straight pieces."""
    snrs, lacking, doubt = _curves()
    pieces = np.arange(_FIRST_PIECE, (int(_MOST.view(np.int32)) >> _SHIFT) + 2, dtype=np.int32)
    knots = (pieces << _SHIFT).view(np.float32).astype(float)
    reciprocal = snr_of(np.exp(np.interp(knots, snrs, np.log(lacking))))
    # No knowledge must give exactly none, or an annealer finds codes that start from the rounding errors.
    reciprocal[:2], reciprocal[-2:] = 2 * _MOST, 0
    both = []
    for values in (reciprocal, 1 - np.interp(knots, snrs, doubt)):
        slopes = np.diff(values) / np.diff(knots)
        both.append(np.c_[values[:-1] - slopes * knots[:-1], slopes].astype(np.float32).ravel())
    return both[0], both[1]


@inlined
def _looked_up(table: Table, snr: Any) -> Any:
    clipped = np.float32(min(max(snr, _LEAST), _MOST))
    piece = np.uint64(2 * ((np.float32(clipped).view(np.int32) >> _SHIFT) - _FIRST_PIECE))
    return table[piece] + table[piece + np.uint64(1)] * clipped


@inlined
def _detected(snrs: Table, of_source: float, of_relay: float) -> Any:
    x, y = of_source * (GRID - 1), of_relay * (GRID - 1)
    i, j = min(int(x), GRID - 2), min(int(y), GRID - 2)
    low = snrs[i, j] + (y - j) * (snrs[i, j + 1] - snrs[i, j])
    high = snrs[i + 1, j] + (y - j) * (snrs[i + 1, j + 1] - snrs[i + 1, j])
    return np.float32(low + (x - i) * (high - low))


@inlined
def _certainty(table: Table, totals: Table, channel: Any) -> float:
    certainty = 0.0
    for total in totals:
        certainty += _looked_up(table, total - channel)
    return certainty / len(totals)


@inlined
def evolve(
    whole: Any, source_rows: int, message: int, punctured: int,
    kind: int, snrs: Table, most: float, reciprocal: Table, certainty: Table,
) -> float:  # fmt: skip
    """`iterations_needed`, for kernels."""
    rows, width, split = source_rows if kind == ALONE else len(whole), whole.shape[1], message + source_rows
    columns, counts = np.empty(rows * width, np.uint32), np.empty(rows * width, np.float32)
    starts, edges = np.zeros(rows + 1, np.uint64), 0
    for row in range(rows):
        # An interfering relay has a message of its own, whose columns come last.
        is_apart = kind == INTERFERED and row >= source_rows
        for column in range(width):
            if whole[row, column]:
                columns[edges], counts[edges] = column + width * (is_apart and column < message), whole[row, column]
                edges += 1
        starts[row + 1] = edges
    totals, sent, duals = (
        np.zeros(width + message, np.float32),
        np.zeros(edges, np.float32),
        np.empty(edges, np.float32),
    )
    of_source, of_relay, weakest, strength = np.float32(0), np.float32(0), 0.0, 0.0
    for iteration in range(int(most) + 1):
        if iteration == 0 or (kind == INTERFERED and iteration % ITERATIONS_A_ROUND == 0):
            x = _certainty(certainty, totals[punctured:split], of_source)
            y = _certainty(certainty, totals[split:width], of_relay)
            first, second = _detected(snrs[0], x, y), _detected(snrs[1], x, y)
            for column in range(punctured, width):
                totals[column] += first - of_source if column < split else second - of_relay
            of_source, of_relay = first, second
        for row in range(rows):
            total = np.float32(0)
            for edge in range(starts[row], starts[row + 1]):
                duals[edge] = _looked_up(reciprocal, totals[columns[edge]] - sent[edge])
                total += counts[edge] * duals[edge]
            for edge in range(starts[row], starts[row + 1]):
                news = _looked_up(reciprocal, total - duals[edge])
                totals[columns[edge]] += counts[edge] * (news - sent[edge])
                sent[edge] = news
        before, weakest = weakest, totals[:message].min()
        if weakest >= _DECODED:
            needed = iteration + np.log(_DECODED / max(before, 1e-9)) / np.log(weakest / max(before, 1e-9))
            return float(needed) if needed <= most else np.inf
        if iteration % ITERATIONS_A_ROUND == 0:
            before, strength = strength, totals.sum()
            if strength < before * (1 + _STALLED * ITERATIONS_A_ROUND / most):
                break
    return np.inf


@kernel("f8(i1[:, ::1], i8, i8, i8, i8, f4[:, :, ::1], f8, f4[::1], f4[::1])")
def _needed(
    whole: Any, source_rows: int, message: int, punctured: int,
    kind: int, snrs: Table, most: float, reciprocal: Table, certainty: Table,
) -> float:  # fmt: skip
    return evolve(whole, source_rows, message, punctured, kind, snrs, most, reciprocal, certainty)
