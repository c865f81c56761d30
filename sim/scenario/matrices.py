"""Parity-check matrices from MacKay's alist files, and from quasi-cyclic ones. A scenario keeps only their content."""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from phy.ldpc.matrix import PACKED, Matrix, check_size
from sim.basics.errors import InputError, warn
from sim.scenario.text import read_text

_MAX_BYTES = 64 << 20
_REMARK, _GAPS = re.compile(r"#|%|//"), re.compile(r"[\s,;|\"\[\]]+")
_INTEGER = re.compile(r"[-+]?[0-9]{1,9}(\.0*)?")
_FORMS = "An alist starts with its columns and rows; a quasi-cyclic file with its block columns, block rows and lifting"


class _Line(NamedTuple):
    number: int
    cells: list[str]

    def integers(self, low: int = 0, high: int = 10**9, what: str = "a count") -> list[int]:
        try:
            values = list(map(int, self.cells))
        except ValueError:
            values = [self.integer(cell) for cell in self.cells]
        if values and not low <= min(values) <= max(values) <= high:
            raise self.wrong(f"{next(v for v in values if not low <= v <= high)} is not {what} from {low} to {high}")
        return values

    def integer(self, cell: str) -> int:
        if _INTEGER.fullmatch(cell) or (re.fullmatch(r"-?\d\.\d+e\+0\d", cell) and float(cell).is_integer()):
            return int(float(cell))
        raise self.wrong(f"{cell[:30]!r} is no whole number")

    def wrong(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number}: {problem}")


def packed_matrix(source: str, folder: Path) -> str:
    """A relative path counts from `folder`."""
    if PACKED.fullmatch(source):
        return source
    packed, doubts = _parsed(read_text(folder / Path(source).expanduser(), _MAX_BYTES), source)
    warn(*doubts)
    return packed


@lru_cache(maxsize=8)
def _parsed(text: str, origin: str | os.PathLike[str]) -> tuple[str, list[str]]:
    doubts: list[str] = []
    try:
        return parse_matrix(text, doubts).packed(), [f"{origin}: {doubt}" for doubt in doubts]
    except ValueError as error:
        raise InputError(f"{origin}{', ' if str(error).startswith('line') else ': '}{error}") from None


def parse_matrix(text: str, doubts: list[str]) -> Matrix:
    """Raises ValueError. What it had to assume goes into `doubts`."""
    lines = _lines(text)
    first = next(lines, None)
    while first and not any(_INTEGER.fullmatch(cell) for cell in first.cells[:1]) and not first.cells[0][0].isdigit():
        first = next(lines, None)  # A title.
    if first is None:
        raise ValueError(f"it has no numbers. {_FORMS}")
    if len(first.cells) == 2:
        return _alist(first, lines, doubts)
    if len(first.cells) == 3:
        return _quasi_cyclic(first, lines, doubts)
    rows = [first, *lines]
    if any(set(row.integers(-(10**9))) - {0, 1} or len(row.cells) != len(first.cells) for row in rows):
        raise first.wrong(f"it has {len(first.cells)} numbers. {_FORMS}")
    return Matrix.of_array([row.integers() for row in rows])


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), start=1):
        if cells := [cell for cell in _GAPS.split(_REMARK.split(line, 1)[0]) if cell]:
            yield _Line(number, cells)


def _alist(first: _Line, lines: Iterator[_Line], doubts: list[str]) -> Matrix:
    sizes, last = first.integers(1), first
    _sized(first, sizes[1], sizes[0], 0)

    def take(what: str) -> _Line:
        nonlocal last
        if (line := next(lines, None)) is None:
            raise last.wrong(f"the file ends here, before {what}")
        return (last := line)

    if len(take("the largest weights").integers()) != 2:
        raise last.wrong("an alist has its two largest weights here")
    weights: list[list[int]] = [[], []]
    for side, name in enumerate(("column", "row")):
        while len(weights[side]) < sizes[side]:  # Some programs wrap these lines.
            weights[side] += take(f"the {name} weights").integers(0, sizes[1 - side], "a weight")
        if len(weights[side]) > sizes[side]:
            raise last.wrong(f"there are {len(weights[side])} {name} weights for {sizes[side]} {name}s")
    _sized(last, sizes[1], sizes[0], sum(weights[0]))
    if sum(weights[0]) != sum(weights[1]):
        raise last.wrong(f"the columns' weights add up to {sum(weights[0])}, but the rows' to {sum(weights[1])}")
    lists = _index_lists(list(lines), weights, sizes, last)
    ones = {(other, own) for own, (_, indices) in enumerate(lists[0]) for other in indices}
    for own, (line, indices) in enumerate(lists[1]):
        if strays := [other for other in indices if (own, other) not in ones]:
            raise line.wrong(
                f"row {own + 1} has column {strays[0] + 1}, but line {lists[0][strays[0]][0].number} disagrees"
            )
    if sizes[0] >= sizes[1]:
        return Matrix.checked((sizes[1], sizes[0]), [(row, column, 0) for row, column in ones])
    doubts.append(f"it lists fewer columns than rows, so it is read as transposed, with {sizes[1]} bits")
    return Matrix.checked((sizes[0], sizes[1]), [(column, row, 0) for row, column in ones])


def _index_lists(
    lines: list[_Line], weights: list[list[int]], sizes: list[int], last: _Line
) -> list[list[tuple[_Line, list[int]]]]:
    """Each column's rows, and each row's columns if the file has those too. They count from 0."""
    lists: list[list[tuple[_Line, list[int]]]] = [[], []]
    place = 0
    for side, name in enumerate(("column", "row")):
        for own, weight in enumerate(weights[side] if place < len(lines) or not side else ()):
            line = lines[place] if place < len(lines) else None
            indices = [index - 1 for index in line.integers(0, sizes[1 - side], "an index") if index] if line else []
            if not weight and (indices or not line):  # Its line was empty.
                lists[side].append((last, []))
                continue
            if line is None:
                raise last.wrong(f"the file ends here, before the list of {name} {own + 1}")
            if len(set(indices)) != weight or len(indices) != weight:
                raise line.wrong(
                    f"{name} {own + 1} has the weight {weight}, but {len(set(indices))} different indices from 1 on"
                )
            lists[side].append((last := line, indices))
            place += 1
    if place < len(lines):
        raise lines[place].wrong("the matrix has ended, but the file goes on")
    return lists


def _quasi_cyclic(first: _Line, lines: Iterator[_Line], doubts: list[str]) -> Matrix:
    """A shift for each block: -1 or - is a block of zeros, and 3+17 a sum. A last line may mark the sent columns."""
    columns, rows, lifting = first.integers(1)
    columns, rows = max(columns, rows), min(columns, rows)
    _sized(first, rows * lifting, columns * lifting, 0)
    body, edges, is_reduced = list(lines), [], False
    if len(body) not in (rows, rows + 1):
        raise (body or [first])[min(len(body) - 1, rows + 1)].wrong(
            f"there are {len(body)} lines for {rows} rows of blocks"
        )
    for row, line in enumerate(body):
        if len(line.cells) != columns:
            raise line.wrong(f"it has {len(line.cells)} numbers for {columns} columns of blocks")
        for column, cell in enumerate(line.cells if row < rows else ()):
            parts = [] if cell == "-" else re.split(r"(?<=\d)[+&](?=\d)", cell)
            shifts = [shift for shift in _Line(line.number, parts).integers(-1, what="a shift") if shift >= 0]
            if len({shift % lifting for shift in shifts}) < len(shifts):
                raise line.wrong(f"{cell} has one shift twice")
            edges += [(row, column, shift % lifting) for shift in shifts]
            is_reduced |= max(shifts, default=0) >= lifting
    doubts += [f"its shifts are taken modulo the lifting, {lifting}"] * is_reduced
    flags = body[rows].integers(0, 1, "a flag") if len(body) > rows else []
    return Matrix.checked((rows, columns), edges, lifting, [column for column, flag in enumerate(flags) if not flag])


def _sized(line: _Line, rows: int, columns: int, ones: int) -> None:
    try:
        check_size(rows, columns, ones)
    except ValueError as error:
        raise line.wrong(str(error)) from None
