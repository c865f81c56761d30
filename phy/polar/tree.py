"""The decoder's walk through the tree. It ends at nodes that can be decided at once.

Hashemi, Condo and Gross, "Fast and Flexible Successive-Cancellation List Decoders for Polar Codes", 2017.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Integers

LEFT, RIGHT, JOIN = range(3)
"""Down to a child, or up from both."""
FROZEN, REPEATED, FREE, EVEN = range(3, 7)
"""Leaves, whose words are: zero; all equal; anything; anything of even parity."""
LARGEST_LEAF = 64


def walk(carries: NDArray[np.bool_]) -> Integers:
    """Each step's kind, level and first bit. `carries` marks the bits that are not frozen.

    >>> walk(np.array([0, 0, 0, 1, 0, 1, 1, 1], bool))[:, 0].tolist() == [LEFT, REPEATED, RIGHT, EVEN, JOIN]
    True
    """

    def steps(level: int, first: int) -> Iterator[tuple[int, int, int]]:
        if leaf := _kind_of_leaf(carries[first : first + (1 << level)]):
            yield leaf, level, first
            return
        for kind, start in ((LEFT, first), (RIGHT, first + (1 << level - 1))):
            yield kind, level, first
            yield from steps(level - 1, start)
        yield JOIN, level, first

    return np.array(list(steps(len(carries).bit_length() - 1, 0)), np.int64)


def _kind_of_leaf(carries: NDArray[np.bool_]) -> int | None:
    if len(carries) > LARGEST_LEAF:
        return None
    if not carries[:-1].any():
        return REPEATED if carries[-1] else FROZEN
    if carries[1:].all():
        return FREE if carries[0] else EVEN
    return None
