"""One way from any file or array to the text that a scenario keeps."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from phy.ldpc.matrix import PACKED, Matrix
from sim.basics.errors import InputError, warn
from sim.scenario.reading.matrices.alist import alist_matrix
from sim.scenario.reading.matrices.dense import dense_matrix, is_dense
from sim.scenario.reading.matrices.libraries import MAX_BYTES, Loader, binary_content, binary_matrix
from sim.scenario.reading.matrices.lines import lines_of
from sim.scenario.reading.matrices.market import is_matrix_market, market_matrix
from sim.scenario.reading.matrices.quasi_cyclic import quasi_cyclic_matrix
from sim.scenario.reading.text import read_text

_MOST_ENTRIES_FOR_A_RANK = 4_000_000


def packed_matrix(source: str, folder: Path) -> str:
    """A relative path counts from `folder`."""
    if PACKED.fullmatch(source):
        return source
    path = folder / Path(source).expanduser()
    content = binary_content(path) or _as_ascii(read_text(path, MAX_BYTES))
    return _reported(source, lambda: _read(content))


def packed_array(array: Any) -> str:
    def read() -> tuple[str, list[str]]:
        doubts: list[str] = []
        return _upright(Matrix.of_array(array), doubts).packed(), doubts

    return _reported("scheme.matrix", read)


def parse_matrix(text: str, doubts: list[str]) -> Matrix:
    """Raises ValueError. What it had to assume goes into `doubts`."""
    if is_matrix_market(text):
        return _upright(market_matrix(text), doubts)
    lines = lines_of(text, doubts)
    first = next(lines)
    if is_dense(first):
        return _upright(dense_matrix(first, lines), doubts)
    if len(first.cells()) == 3:
        return quasi_cyclic_matrix(first, lines, doubts)
    matrix = alist_matrix(first, lines)
    # Programs disagree on which comes first in an alist, so its shape is all that there is to go by.
    return _transposed(matrix, doubts) if matrix.shape[0] > matrix.columns else matrix


def _reported(origin: str, read: Callable[[], tuple[str, list[str]]]) -> str:
    try:
        packed, doubts = read()
    except ValueError as error:
        raise InputError(f"{origin}{', ' if str(error).startswith('line') else ': '}{error}") from None
    warn(*(f"{origin}: {doubt}" for doubt in doubts))
    return packed


def _as_ascii(text: str) -> str:
    """One accent in a remark would make each pass over a long text ten times slower."""
    return text.encode("ascii", "replace").decode()


@lru_cache(maxsize=8)
def _read(content: str | tuple[Loader, bytes]) -> tuple[str, list[str]]:
    doubts: list[str] = []
    if isinstance(content, str):
        return parse_matrix(content, doubts).packed(), doubts
    return _upright(binary_matrix(*content, doubts), doubts).packed(), doubts


def _upright(matrix: Matrix, doubts: list[str]) -> Matrix:
    """With more rows than columns it is transposed, or else most of its checks are sums of others."""
    rows, columns = matrix.shape
    if rows <= columns:
        return matrix
    if rows * columns > _MOST_ENTRIES_FOR_A_RANK or 3 * _rank(matrix) >= 2 * columns:
        return _transposed(matrix, doubts)
    doubts.append(
        f"it has fewer columns than rows, but so few independent rows that it is read as it stands, with {columns}"
        " bits; transpose it if its rows are the bits"
    )
    return matrix


def _transposed(matrix: Matrix, doubts: list[str]) -> Matrix:
    rows, columns = matrix.shape
    doubts.append(f"it lists fewer columns than rows, so it is read as transposed, with {rows} bits")
    return Matrix.checked((columns, rows), matrix.edges[:, [1, 0, 2]])


def _rank(matrix: Matrix) -> int:
    """Over GF(2), by elimination on columns that are held as integers."""
    by_length: dict[int, int] = {}
    for packed in np.packbits(matrix.to_sparse().toarray().T, axis=1):
        column = int.from_bytes(packed.tobytes())
        while column.bit_length() in by_length:
            column ^= by_length[column.bit_length()]
        if column:
            by_length[column.bit_length()] = column
    return len(by_length)
