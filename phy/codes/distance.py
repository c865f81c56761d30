"""Distance properties of convolutional codes."""

import heapq
from collections import defaultdict
from functools import reduce
from itertools import product
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from phy.trellis.structure import Trellis, parity


class FreeDistance(NamedTuple):
    distance: int
    bit_errors: int
    """The information bits set in all paths of that weight together."""


def is_catastrophic(trellis: Trellis) -> bool:
    """Whether a feed-forward code's polynomials share a factor, so that a few errors can spoil a whole frame."""
    return reduce(_common_factor, trellis.coded_taps).bit_count() > 1


def free_distance(trellis: Trellis) -> FreeDistance:
    """The least weight of a path that leaves state 0 and returns to it. The code must not be catastrophic.

    >>> from phy.codes.convolutional import trellis_of
    >>> free_distance(trellis_of([133, 171], recursive=False))
    FreeDistance(distance=10, bit_errors=36)
    """

    def weight(register: int) -> int:
        return sum(parity(register & taps) for taps in trellis.coded_taps)

    # Paths of one weight and length that meet in a state go on together: [how many, their information bits].
    first = trellis.states
    paths = defaultdict(lambda: [0, 0], {(weight(first), 1, first >> 1): [1, 1]})
    queue, best, bit_errors = list(paths), None, 0
    while queue and (best is None or queue[0][0] == best):
        distance, length, state = key = heapq.heappop(queue)
        count, bits = paths.pop(key)
        if state == 0:
            best, bit_errors = distance, bit_errors + bits
            continue
        for register in (state, first | state):
            following = distance + weight(register), length + 1, register >> 1
            if following not in paths:
                heapq.heappush(queue, following)
            paths[following][0] += count
            paths[following][1] += bits + count * parity(register & trellis.info_taps)
    return FreeDistance(best or 0, bit_errors)


def _common_factor(a: int, b: int) -> int:
    """Euclid's algorithm over GF(2)."""
    while b:
        while a.bit_length() >= b.bit_length():
            a ^= b << (a.bit_length() - b.bit_length())
        a, b = b, a
    return a


def has_silent_loop(trellis: Trellis, sent: NDArray[np.bool_]) -> bool:
    """Whether a message can go on for ever without a coded 1, which makes a code catastrophic.

    `sent` is the puncturing's period: (steps, coded rows).
    """
    silent = nx.DiGraph()
    for (step, kept), register in product(enumerate(sent), range(2 * trellis.states)):
        if not any(parity(register & taps) for taps, is_sent in zip(trellis.coded_taps, kept, strict=True) if is_sent):
            ends = (step, register % trellis.states), ((step + 1) % len(sent), register >> 1)
            silent.add_edge(*ends, bit=parity(register & trellis.info_taps))
    loops = (silent.subgraph(nodes) for nodes in nx.strongly_connected_components(silent))
    return any(bit for loop in loops for *_, bit in loop.edges(data="bit"))
