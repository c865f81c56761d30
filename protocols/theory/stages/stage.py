"""What every stage gives: two curves, and the path of a real frame between them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from phy.arrays import Bits
from phy.information.exit_curves import Curve, Meter


@dataclass(frozen=True)
class Stage(ABC):
    """Two decoders in a loop. The first one's curve is drawn as it is, and the second one's with its axes swapped."""

    node: str
    meter: Meter
    message: Bits
    iterations: int

    @abstractmethod
    def curves(self) -> tuple[Curve, Curve]: ...

    @abstractmethod
    def outputs(self) -> Iterator[float]:
        """The information in what the first and the second decoder give in turn, when the frame is really decoded."""

    def trajectory(self) -> list[tuple[float, float]]:
        corners, x, y = [(0.0, 0.0)], 0.0, 0.0
        for turn, information in zip(range(2 * self.iterations), self.outputs(), strict=False):
            x, y = (information, y) if turn % 2 else (x, information)
            corners.append((x, y))
            if max(x, y) > 0.9999:
                break
        return corners

    def subcodes(self) -> list[Curve]:
        """The curves that the second decoder's is a mixture of."""
        return []

    def surfaces(self) -> dict[str, Any]:
        return {}
