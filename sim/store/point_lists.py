"""What `sweep`, `threshold` and `read_store` give."""

from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from sim.basics import seam

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Point = TypeVar("Point")


class Points(list[Point]):
    """A list of results, which can also show itself as a table or a picture."""

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each point. It has the columns of `export`, and gains in dB as numbers."""
        return seam.output().data_frame(self)

    def figure(self, axes: "Axes | None" = None, **options: Any) -> "Figure":
        """The curves or the map, on a new figure or in your `axes`. The `options` are those of `plot`."""
        return seam.output().plot(self, axes=axes, **options)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> "Points[Point]": ...
    def __getitem__(self, index: Any) -> Any:
        return Points(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def __add__(self, other: list[Any]) -> "Points[Any]":
        return Points([*self, *other])

    def __repr__(self) -> str:
        return seam.output().brief_table(self)

    def _repr_html_(self) -> str:
        return seam.output().html_table(self)
