"""Rows of 0 and 1, with or without gaps between the bits."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from phy.ldpc.matrix import MAX_COLUMNS, Matrix
from sim.scenario.reading.matrices.lines import FORMS, Line

_BITS = re.compile(r"[01]+")
_WORDS = {"false": "0", "true": "1"}


def is_dense(first: Line) -> bool:
    """The other forms start with two or three sizes, which are not all 0 or 1."""
    cells = first.cells()
    return len(cells) not in (2, 3) or all(cell.lower() in _WORDS or first.integer(cell) in (0, 1) for cell in cells)


def dense_matrix(first: Line, others: Iterator[Line]) -> Matrix:
    lines = [first, *islice(others, MAX_COLUMNS)]
    if len(lines) > MAX_COLUMNS:
        raise lines[-1].wrong(f"the matrix has more rows than the limit of {MAX_COLUMNS:,}")
    if len(cells := first.cells()) > 3 and cells in (_counting(0, len(cells)), _counting(1, len(cells))):
        raise first.wrong("it numbers the columns; save the bits alone, as with pandas' header=False, index=False")
    spellings: dict[str, str] = {}
    rows: list[str] = []
    ones = 0
    for line in lines:
        rows.append(row := _bits(line, spellings))
        if len(row) != len(rows[0]):
            raise line.wrong(f"it has {len(row):,} bits, but line {first.number} has {len(rows[0]):,}. {FORMS}")
        weight = row.count("1")
        ones += weight
        line.check_limits(columns=len(row), ones=ones, degree=weight)
    if len(rows) > 1 and ones == len(rows) * len(rows[0]):
        raise first.wrong("the rows have only ones; write 0 into the empty cells")
    return Matrix.of_array(np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1) == ord("1"))


def _counting(start: int, count: int) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _bits(line: Line, spellings: dict[str, str]) -> str:
    """The row as a word of 0 and 1. `spellings` keeps what each cell means, so that each is parsed once."""
    cells = line.cells()
    word = "".join(cells)
    if len(cells) in (1, len(word)) and _BITS.fullmatch(word):
        return word
    for cell in [each for each in dict.fromkeys(cells) if each not in spellings]:
        spellings[cell] = _WORDS.get(cell.lower()) or str(line.integer(cell))
        if spellings[cell] not in ("0", "1") or (len(cell) > 1 and cell.isdigit()):
            raise line.wrong(f"{cell[:30]} is no bit. {FORMS}")
    return "".join(map(spellings.__getitem__, cells))
