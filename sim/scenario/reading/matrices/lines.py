"""A matrix's text as numbered lines of cells, whatever stands between the cells."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from phy.ldpc.matrix import MAX_COLUMNS, check_degree, check_size

FORMS = (
    "Give rows of 0 and 1; an alist, which starts with its columns and rows; a quasi-cyclic file, which starts with"
    " its block columns, block rows and lifting; or a MatrixMarket, .npy, .npz or .mat file"
)
_MAX_LINES = 2_000_000
_REMARK = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?][,;\t])|%|//|```).*")  # A spreadsheet's #REF! is a cell.
_GAPS = str.maketrans(dict.fromkeys(",;|\"'[](){}", " "))
_INTEGER = re.compile(r"[-+]?[0-9]{1,9}(\.0*)?")
_SCIENTIFIC = re.compile(r"-?[0-9](\.[0-9]+)?[eE]\+?0?0?[0-8]")
_STARTS_WITH_A_NUMBER = re.compile(r"\s*([-+]?[0-9]|(true|false)\b)", re.IGNORECASE)
_LITERAL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\(\s*)?(\[\s*\[?)")


class Line(NamedTuple):
    number: int
    text: str

    def cells(self) -> list[str]:
        cells = self.text.split(maxsplit=MAX_COLUMNS)
        if len(cells) > MAX_COLUMNS:
            raise self.wrong(f"it has more numbers than the limit of {MAX_COLUMNS:,} columns")
        return cells

    def integers(self, low: int = 0, high: int = 10**9, what: str = "a count") -> list[int]:
        cells = self.cells()
        try:
            values = list(map(int, cells))
        except ValueError:
            values = [self.integer(cell) for cell in cells]
        if values and not low <= min(values) <= max(values) <= high:
            raise self.wrong(f"{next(v for v in values if not low <= v <= high)} is not {what} from {low} to {high}")
        return values

    def integer(self, cell: str) -> int:
        if _INTEGER.fullmatch(cell) or (_SCIENTIFIC.fullmatch(cell) and float(cell).is_integer()):
            return int(float(cell))
        raise self.wrong(f"{cell[:30]!r} is no whole number")

    def check_limits(self, rows: int = 0, columns: int = 0, ones: int = 0, degree: int = 0) -> None:
        try:
            check_size(rows, columns, ones)
            check_degree(degree)
        except ValueError as error:
            raise self.wrong(str(error)) from None

    def wrong(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number}: {problem}")


def lines_of(text: str, doubts: list[str]) -> Iterator[Line]:
    """Without the titles, the remarks and the empty ones."""
    lines = (Line(*each) for each in _numbered(text) if each[1].strip())
    titles: list[Line] = []
    for line in lines:
        if not _is_a_title(line):
            break
        titles.append(line)
        if len(titles) > 100:
            raise ValueError(f"its first {len(titles)} lines start with no number. {FORMS}")
    else:
        raise ValueError(f"it has no numbers. {FORMS}")
    if titles:
        passed_over = "; ".join(" ".join(title.text[:40].split()) for title in titles[:3])
        doubts.append(f"what stands before line {line.number} is taken for a title, and not read: {passed_over}")
    yield line
    yield from lines


def _is_a_title(line: Line) -> bool:
    """A row of numbers is none, even if its first cell is spoiled."""
    are_numbers = [bool(_STARTS_WITH_A_NUMBER.match(cell)) for cell in line.text.split(maxsplit=20)]
    return not are_numbers[0] and sum(are_numbers) < 0.75 * len(are_numbers)


def without_remarks_and_gaps(text: str) -> str:
    return _without_remarks(text).translate(_GAPS)


def _without_remarks(text: str) -> str:
    _check_count(text, "\n")
    return _REMARK.sub("", text) if any(mark in text for mark in "#%/`") else text


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    text = _without_remarks(text)
    if literal := _LITERAL.match(text):
        return _rows_of_a_literal(text, literal)
    return enumerate(text.translate(_GAPS).split("\n"), start=1)


def _rows_of_a_literal(text: str, opening: re.Match[str]) -> Iterator[tuple[int, str]]:
    """In Python a row ends at its bracket. In MATLAB it ends with its line, or at a semicolon."""
    number = 1 + text.count("\n", 0, opening.end())
    text = re.sub(r"dtype=[\w.]+", "", text[opening.end() :])
    is_nested = opening[1].count("[") == 2
    text = text.replace("]", "\0") if is_nested else text.replace(";", "\0").replace("\n", "\n\0")
    _check_count(text, "\0")
    for row in text.translate(_GAPS).split("\0"):
        yield number + row.count("\n", 0, len(row) - len(row.lstrip())), row
        number += row.count("\n")


def _check_count(text: str, end: str) -> None:
    if text.count(end) > _MAX_LINES:
        raise ValueError(f"it has more lines than the limit of {_MAX_LINES:,}")
