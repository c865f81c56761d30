"""Rows and cells of a table, as spreadsheets, numpy and people save it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, listed, unit_named
from sim.scenario.reading.limits import check_line

_DELIMITERS = ";\t,| "
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?![\de])", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|(?:REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)")
_LINES_IN_A_CELL = 5
MOST_TITLE_ROWS = 200
_LINES_TO_JUDGE_BY = 2 * MOST_TITLE_ROWS
_NOT_PLAIN = re.compile('["#%/]')
_REMARK = re.compile(r"(?:^|\s)(?:#|%(?!\S)|//)|(?<=\d)#")
_REMARK_AFTER_A_NAME = re.compile(r"\s(?:#|%|//)\s")


class Row(NamedTuple):
    line: int
    cells: list[str]
    has_open_quote: bool = False

    @property
    def is_remark(self) -> bool:
        return self.cells[0].startswith(("#", "%"))

    @property
    def has_values(self) -> bool:
        """A spreadsheet's error, such as #N/A, starts as a remark does."""
        return not self.is_remark or bool(re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", self.cells[0]))

    @property
    def unmarked(self) -> list[str]:
        """Without the sign that makes it a remark."""
        first = self.cells[0].lstrip("#% ")
        return [first, *self.cells[1:]] if first or not self.is_remark else self.cells[1:]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def cut(self, last_name: int, columns: int, *, is_spaced: bool) -> tuple["Row", str]:
        """The row without a remark at its end, and that remark. A name, up to the column `last_name`, may hold a #."""
        for column in range(last_name, len(self.cells)):
            cell = self.cells[column]
            if "#" not in cell and "%" not in cell and "//" not in cell:
                continue
            found = (_REMARK_AFTER_A_NAME if column == last_name else _REMARK).search(cell)
            is_at_the_end = column >= min(columns, len(self.cells)) - 1 or (is_spaced and cell in ("#", "%", "//"))
            if found and is_at_the_end:
                kept = [*self.cells[:column], cell[: found.start()].strip()]
                remark = " ".join([cell[found.start() :], *self.cells[column + 1 :]])
                return Row(self.line, _trimmed(kept)), remark
        return self, ""

    def check(self, columns: int, path: str) -> None:
        if self.has_open_quote:
            raise InputError(f"{path}, line {self.line}: a quote is not closed; close it, or remove it")
        if len(self.cells) > columns:
            raise InputError(
                f"{path}, line {self.line}: {len(self.cells)} cells under {columns} columns; give each column a name,"
                " or with decimal commas, separate the cells by semicolons"
            )


def readings(lines: Sequence[str], origin: str) -> dict[str, list[Row]]:
    """The first rows, under each delimiter that people use. It is for the caller to see which makes sense."""
    filled = (number for number, line in enumerate(lines, 1) if line.strip(_DELIMITERS) and line[0] not in "#%")
    first = lines[: next(islice(filled, _LINES_TO_JUDGE_BY, None), len(lines))]
    for number, line in enumerate(first, 1):
        check_line(line, f"{origin}, line {number},")
    return {delimiter: list(rows_of(first, delimiter)) for delimiter in _DELIMITERS}


def plain_cells(lines: Iterable[str], delimiter: str, columns: Sequence[int]) -> Iterator[str]:
    """Those in these columns, of the rows with no quote and no remark. It is many times quicker than `rows_of`."""
    separator, last = None if delimiter == " " else delimiter, max(columns)
    for line in lines:
        if not _NOT_PLAIN.search(line) and len(cells := line.split(separator)) > last:
            for column in columns:
                yield cells[column].strip()


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def with_decimal_point(cell: str) -> str:
    return cell.replace(",", ".")


def check_decimal_marks(rows: Iterable[Row], columns: Iterable[int], delimiter: str, notes: Notes) -> None:
    """In a file that has both marks, one of them separates thousands. So may one that is unusual for its delimiter."""
    columns = list(columns)
    cells = [(row.line, row.cell(column)) for row in rows for column in columns]
    with_comma, with_point = ([(line, cell) for line, cell in cells if mark in cell] for mark in ",.")
    if with_comma and with_point:
        raise InputError(
            f"{notes.origin}, line {with_comma[0][0]}: {with_comma[0][1]} is ambiguous in a file that has both points"
            " and commas; use one decimal mark, and no thousands separator"
        )
    unusual = with_point if delimiter == ";" else with_comma
    if unusual and all(_THOUSANDS.match(cell) for _, cell in unusual):
        line, cell = unusual[0]
        notes.add(
            f"line {line}: the mark in {listed([cell])} is read as a decimal mark; if it separates thousands, remove it"
        )


def note_spreadsheet_errors(text: str, notes: Notes) -> None:
    """They would pass for remarks."""
    if found := _SPREADSHEET_ERROR.search(text):
        line = text.count("\n", 0, found.start()) + 1
        notes.add(f"line {line} has a spreadsheet's error, {found[0]}; that cell or its row may have been left out")


def rows_of(lines: Sequence[str], delimiter: str, start: int = 0) -> Iterator[Row]:
    """Line by line, so that a stray quote cannot swallow the rows below it."""
    index = start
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
        if cells := _trimmed([cell.strip() for cell in cells]):
            yield Row(index + 1, _with_their_units(cells) if delimiter == " " else cells, is_open)
        index += taken


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _with_their_units(cells: list[str]) -> list[str]:
    """A space parts the cells, but not those of "9 dB". The second cell may be a node called M."""
    joined = cells[:2]
    for cell in cells[2:]:
        if cell.isalpha() and is_number(joined[-1]) and unit_named(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _cells(line: str, delimiter: str) -> list[str]:
    """A cell whose quote is still open ends in a newline."""
    if delimiter == " ":
        line = line.replace("\t", " ")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line[:200]]
