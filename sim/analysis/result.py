"""What every analysis gives: numbers, a table and a picture."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.basics import seam
from sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = dict[str, list[Any]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(ABC):
    scenario: Scenario
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return vars(self) | {"scenario": self.scenario.to_dict()}

    @abstractmethod
    def columns(self) -> Columns:
        """The curves, as one table."""

    def figure(self, axes: "Axes | None" = None, **style: Any) -> "Figure":
        """On a new figure or in your `axes`. `title` and `size` are those of `plot`."""
        return seam.output().figure(self, axes=axes, **style)

    def to_pandas(self) -> Any:
        """`columns`, as a `DataFrame`."""
        return seam.output().pandas().DataFrame(self.columns())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.scenario.scheme.name}: {self.headline}>"

    @property
    @abstractmethod
    def headline(self) -> str:
        """Its main result, in a line."""

    def save(self, path: str | os.PathLike[str], **style: Any) -> None:
        """As a picture (.png, .svg, .pdf) or as numbers (.csv, .json, .mat). A design can also be a .toml file."""
        seam.output().save(self, Path(path), **style)
