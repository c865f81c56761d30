"""Plain text for a terminal."""

from collections.abc import Iterable, Sequence

from rich.console import Console


def error_console() -> Console:
    return Console(stderr=True, markup=False, highlight=False, emoji=False, force_jupyter=False)


def table(rows: Iterable[Sequence[str]], left_columns: int = 1) -> str:
    """Aligned columns that no terminal width cuts short: the first ones to the left, the others to the right."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
