"""What every analysis gives: numbers, a table and a picture."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.basics import seam
from sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = dict[str, list[Any]]


@dataclass(frozen=True, kw_only=True)
class Analysis(ABC):
    scenario: Scenario
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return vars(self) | {"scenario": self.scenario.to_dict()}

    @abstractmethod
    def columns(self) -> Columns:
        """The curves, as one table."""

    def figure(self) -> "Figure":
        return seam.figure(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As a picture (.png, .svg, .pdf) or as numbers (.csv, .json, .mat). A design can also be a .toml file."""
        seam.save(self, Path(path))
