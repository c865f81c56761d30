"""A batch's random streams."""

from dataclasses import dataclass, replace

import numpy as np

from phy.arrays import Integers, Rows
from phy.randomness import Randomness, RowStreams, stream

Name = str | int | Integers
"""A part of a stream's name. An array has a value for each row."""


@dataclass(frozen=True)
class Streams:
    seed: int
    batch: int | str
    trials: int
    rows: Rows | None = None
    """Where trials go their own ways: those that are served now. Each then has streams of its own."""

    def __call__(self, *name: Name) -> Randomness:
        """A lone trial has the streams that it would have in step with others, so the engines can be compared."""
        if self.are_by_row:
            assert self.rows is not None
            return RowStreams(self.seed, self.batch, *name, self.rows)
        return self.generator(*name)

    def generator(self, *name: Name) -> np.random.Generator:
        return stream(self.seed, self.batch, *(part[0] if isinstance(part, np.ndarray) else part for part in name))

    @property
    def are_by_row(self) -> bool:
        return self.rows is not None and self.trials > 1

    @property
    def count(self) -> int:
        """Of the rows."""
        return self.trials if self.rows is None else len(self.rows)

    @property
    def chosen(self) -> Rows | slice:
        """It picks the rows from an array over all trials."""
        return slice(None) if self.rows is None else self.rows

    def of_rows(self, rows: Rows) -> "Streams":
        return replace(self, rows=rows)

    def of_trial(self, trial: int) -> "Streams":
        """For one row, as real generators."""
        return Streams(self.seed, f"{self.batch}/trial {trial}", 1, np.array([trial]))
