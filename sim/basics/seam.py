"""The one import that points up: a result is plain data, and its `.save()` and `.figure()` pass through here."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure


def figure(result: object) -> "Figure":
    return _output().figure(result)


def save(result: object, path: "Path") -> "list[Path]":
    return _output().save(result, path)


def _output() -> Any:
    from sim.output import results  # Late, because it brings in matplotlib.

    return results
