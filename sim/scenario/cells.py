"""Rows and cells of a table, as spreadsheets, numpy and people save it."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sim.basics.errors import InputError

_DELIMITERS = ";\t,| "
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_LINES_IN_A_CELL = 5


class Row(NamedTuple):
    line: int
    cells: list[str]
    has_open_quote: bool = False

    @property
    def is_remark(self) -> bool:
        return self.cells[0].startswith(("#", "%"))

    @property
    def unmarked(self) -> list[str]:
        """Without the sign that makes it a remark."""
        first = self.cells[0].lstrip("#% ")
        return [first, *self.cells[1:]] if first or not self.is_remark else self.cells[1:]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def check(self, columns: int, path: str) -> None:
        if self.has_open_quote:
            raise InputError(f"{path}, line {self.line}: a quote is not closed; close it, or remove it")
        if len(self.cells) > columns:
            raise InputError(
                f"{path}, line {self.line}: {len(self.cells)} cells under {columns} columns;"
                " with decimal commas, separate the cells by semicolons"
            )


def readings(text: str) -> list[list[Row]]:
    """The rows under each delimiter that people use. It is for the caller to see which makes sense."""
    return [list(_rows(text.split("\n"), delimiter)) for delimiter in _DELIMITERS]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def number_in(cell: str) -> float:
    return float(cell.replace(",", "."))


def check_one_decimal_mark(rows: Iterable[Row], columns: Iterable[int], path: str) -> None:
    """In a file that has both marks, one of them separates thousands."""
    columns = list(columns)
    cells = [(row.line, row.cell(column)) for row in rows for column in columns]
    with_comma = next(((line, cell) for line, cell in cells if "," in cell), None)
    if with_comma and any("." in cell for _, cell in cells):
        raise InputError(
            f"{path}, line {with_comma[0]}: {with_comma[1]} is ambiguous in a file that has both points and commas;"
            " use one decimal mark, and no thousands separator"
        )


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Line by line, so that a stray quote cannot swallow the rows below it."""
    index = 0
    while index < len(lines):
        cells, taken, is_open = _cells(lines[index], delimiter), 1, False
        if cells and cells[-1].endswith("\n"):
            is_open = True
            for count, line in enumerate(lines[index + 1 : index + _LINES_IN_A_CELL], start=2):
                if any(map(is_number, line.partition('"')[0].split(delimiter)[:-1])):
                    break
                if '"' in line:
                    cells, taken, is_open = _cells(" ".join(lines[index : index + count]), delimiter), count, False
                    break
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(index + 1, cells, is_open)
        index += taken


def _cells(line: str, delimiter: str) -> list[str]:
    """A cell whose quote is still open ends in a newline."""
    try:
        return next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line[:200]]
