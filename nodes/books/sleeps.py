"""When nodes slept. A timeline's end and its warm-up are known only later, so each sleep is kept."""

from array import array
from collections.abc import Mapping

import numpy as np

from phy.arrays import Integers, Reals


class Sleeps:
    def __init__(self, nodes: Mapping[str, int], trials: int) -> None:
        self._nodes, self._trials = nodes, trials
        self._notes = array("q")
        """A node's line, the trial, the start and the end of one sleep after another."""

    def begin(self, node: str, trial: int, start: int, end: int) -> int:
        """It gives its place."""
        self._notes.extend((self._nodes[node], trial, start, end))
        return len(self._notes)

    def end(self, place: int, time: int) -> None:
        self._notes[place - 1] = time

    def between(self, start: Integers, end: Integers) -> Reals:
        """(nodes, trials): the periods of sleep between each trial's two times."""
        lines, trials, starts, ends = np.array(self._notes).reshape(-1, 4).T
        periods = (np.minimum(ends, end[trials]) - np.maximum(starts, start[trials])).clip(0)
        shape = len(self._nodes), self._trials
        return np.bincount(lines * self._trials + trials, periods, shape[0] * shape[1]).astype(float).reshape(shape)

    def of_trial(self, trial: int, until: int) -> list[tuple[str, int, int]]:
        """Each one's node, start and end."""
        notes, names = np.array(self._notes).reshape(-1, 4), list(self._nodes)
        own = notes[notes[:, 1] == trial].tolist()
        return [(names[line], start, min(end, until)) for line, _, start, end in own if start < min(end, until)]
