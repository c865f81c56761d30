"""A shift for each block: -1 or - is a block of zeros, and 3+17 a sum. A last line may mark the sent columns."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from phy.ldpc.matrix import Matrix
from sim.scenario.reading.matrices.lines import FORMS, Line

_EMPTY = frozenset({"-1", "-", "-1.0"})


def quasi_cyclic_matrix(first: Line, others: Iterator[Line], doubts: list[str]) -> Matrix:
    columns, rows, lifting = first.integers(1)
    if columns < rows:
        doubts.append(f"its first line is read as {columns} rows and {rows} columns of blocks")
        columns, rows = rows, columns
    first.check_limits(rows * lifting, columns * lifting)
    body = list(islice(others, rows + 2))
    if len(body) not in (rows, rows + 1):
        count = len(body) if len(body) < rows else "too many"
        raise (body or [first])[-1].wrong(f"there are {count} lines for {rows} rows of blocks. {FORMS}")
    for line in body[rows:]:
        _cells(line, columns)
    edges = [
        (row, column, shift)
        for row, (line, blocks) in enumerate(zip(body, _filled_blocks(body[:rows], columns, lifting), strict=False))
        for column, cell in blocks.items()
        for shift in _shifts(line, cell, lifting)
    ]
    if any(shift >= lifting for _, _, shift in edges):
        doubts.append(f"its shifts are taken modulo the lifting, {lifting}")
        edges = [(row, column, shift % lifting) for row, column, shift in edges]
    flags = body[rows].integers(0, 1, "a flag") if len(body) > rows else []
    return Matrix.checked((rows, columns), edges, lifting, [column for column, flag in enumerate(flags) if not flag])


def _filled_blocks(lines: list[Line], columns: int, lifting: int) -> list[dict[int, str]]:
    """Each row's cells by column. The limits are checked here, before the slower reading of each cell."""
    rows, degrees, count = [], Counter[int](), 0
    for line in lines:
        blocks = {
            column: cell
            for column, cell in enumerate(_cells(line, columns))
            if cell not in _EMPTY and not cell.startswith("-1.0")
        }
        rows.append(blocks)
        degrees.update(blocks.keys())
        count += len(blocks) + sum(map(line.text.count, "&+")) - line.text.lower().count("e+")
        line.check_limits(ones=count * lifting, degree=len(blocks))
    lines[-1].check_limits(degree=max(degrees.values(), default=0))
    return rows


def _cells(line: Line, columns: int) -> list[str]:
    if len(cells := line.cells()) != columns:
        raise line.wrong(f"it has {len(cells)} numbers for {columns} columns of blocks")
    return cells


def _shifts(line: Line, cell: str, lifting: int) -> list[int]:
    terms = Line(line.number, re.sub(r"(?<=\d)[+&](?=\d)", " ", cell))
    shifts = [shift for shift in terms.integers(-1, what="a shift") if shift >= 0]
    if len({shift % lifting for shift in shifts}) < len(shifts):
        raise line.wrong(f"{cell[:30]} has one shift twice")
    return shifts
