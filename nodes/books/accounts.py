"""One quantity of the books."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from phy.arrays import Rows, Times, Trials


class Account:
    """A value for each line, such as a frame or a node, and each trial. `combine` joins a new entry to the old.

    >>> account = Account((2, 3), 0, int, np.add)
    >>> account.enter(1, slice(None), 5, where=np.array([True, False, True]))
    >>> account.enter(np.array([0, 0]), np.array([2, 2]), np.array([1, 2]))
    >>> account.values.tolist()
    [[0, 0, 3], [5, 0, 5]]
    """

    def __init__(self, shape: tuple[int, int], empty: float, kind: DTypeLike, combine: np.ufunc | None) -> None:
        """With no `combine`, the latest entry counts."""
        self.values = np.full(shape, empty, kind) if empty else np.zeros(shape, kind)
        self._combine = combine

    def enter(self, line: Times, trials: Rows | slice, values: ArrayLike, where: Trials | bool = True) -> None:
        """Either one line in all trials, or in those `where`; or a list of entries, which may repeat a place."""
        if isinstance(trials, slice):
            own = self.values[line]
            if self._combine is None:
                np.copyto(own, values, "unsafe", where)
            else:
                self._combine(own, values, out=own, where=where)
        elif self._combine is None:
            self.values[line, trials] = values
        else:
            self._combine.at(self.values, (np.asarray(line), trials), values)
