"""The endings of the files that can be written. The command line checks them before it imports their writers."""

from collections.abc import Iterable
from pathlib import Path

PICTURE_FORMATS = (".png", ".svg", ".pdf")
TABLE_FORMATS = (".csv", ".json", ".mat")


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_FORMATS


def data_first(paths: Iterable[Path] | None) -> list[Path]:
    """The order in which to write them, so that a picture that fails costs no numbers."""
    return sorted(paths or (), key=is_picture)
