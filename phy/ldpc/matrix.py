"""A sparse parity-check matrix, perhaps quasi-cyclic."""

import base64
import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

MAX_COLUMNS, MAX_ONES, MAX_DEGREE = 200_000, 1_000_000, 500
PACKED = re.compile(r"\d+x\d+:[A-Za-z0-9+/=]+")

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Each edge is a block of `lifting` rows and columns, whose row i has its one in column (i + shift) mod lifting."""

    shape: tuple[int, int]
    """In blocks."""
    edges: Integers
    """(edges, 3): the row, the column and the shift, sorted."""
    lifting: int = 1
    punctured: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """The columns of blocks that are not sent."""

    @classmethod
    def checked(cls, shape: tuple[int, int], edges: Any, lifting: int = 1, punctured: Any = ()) -> "Matrix":
        """Several edges in one block add up."""
        edges = np.array(edges, np.int64).reshape(-1, 3)
        edges = edges[np.lexsort(edges.T[::-1])]
        edges = edges[np.diff(edges, axis=0, prepend=-1).any(axis=1)]
        check_size(shape[0] * lifting, shape[1] * lifting, len(edges) * lifting)
        if not len(edges):
            raise ValueError("the matrix has no ones")
        check_degree(max(np.bincount(edges[:, axis]).max() for axis in (0, 1)))
        matrix = cls(shape, edges, lifting, np.array(punctured, np.int64))
        if not len(matrix.sent):
            raise ValueError("every column is punctured")
        return matrix if np.diff(edges[:, :2], axis=0).any(axis=1).all() else matrix.expanded

    @classmethod
    def of_array(cls, array: Any) -> "Matrix":
        """Dense or sparse, with a row for each check."""
        values: Any = array if sparse.issparse(array) else np.asarray(array)
        if values.ndim != 2 or values.dtype.kind not in "biuf":
            raise ValueError(
                f"a matrix has the shape (checks, bits) and holds 0 and 1, not {values.shape} {values.dtype}"
            )
        check_size(values.shape[0], values.shape[1], 0)
        if not isinstance(values, np.ndarray):
            has_plain_data = values.format in ("coo", "csr", "csc", "bsr", "dia")  # It may store zeros.
            check_size(0, 0, int(np.count_nonzero(values.data)) if has_plain_data else values.nnz)
            stored = sparse.coo_array(sparse.csr_array(values))
            rows, columns, entries = (each[stored.data != 0] for each in (stored.row, stored.col, stored.data))
        else:
            check_size(0, 0, int(np.count_nonzero(values)))
            rows, columns = np.nonzero(values)
            entries = values[rows, columns]
        if len(others := entries[entries != 1]):
            raise ValueError(f"a matrix holds 0 and 1, not {others[0]}; put a table of shifts in a quasi-cyclic file")
        return cls.checked(values.shape, np.c_[rows, columns, 0 * rows])

    @property
    def columns(self) -> int:
        return self.shape[1] * self.lifting

    @cached_property
    def sent(self) -> Integers:
        return np.flatnonzero(~np.isin(np.arange(self.columns) // self.lifting, self.punctured))

    @cached_property
    def expanded(self) -> "Matrix":
        """The same with blocks of size 1."""
        size, places = self.lifting, np.arange(self.lifting)
        row, column, shift = self.edges.T[..., None]
        rows, columns = (row * size + places).ravel(), (column * size + (places + shift) % size).ravel()
        edges = np.c_[rows, columns, 0 * rows][np.lexsort((columns, rows))]
        return Matrix((self.shape[0] * size, self.columns), edges, 1, np.setdiff1d(np.arange(self.columns), self.sent))

    def to_sparse(self) -> sparse.csr_array:
        rows, columns, _ = self.expanded.edges.T
        return sparse.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), self.expanded.shape)

    def packed(self) -> str:
        """As one word of text, which a scenario can keep."""
        steps = np.diff(self.edges.T, prepend=0).ravel()
        numbers = np.r_[*self.shape, self.lifting, len(self.punctured), self.punctured, steps].astype("<i4")
        data = base64.b64encode(zlib.compress(numbers.view(np.uint8).reshape(-1, 4).T.tobytes()))
        return f"{self.shape[0] * self.lifting}x{self.columns}:{data.decode()}"


@lru_cache(maxsize=8)
def unpacked(text: str) -> Matrix:
    try:
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.b64decode(text.partition(":")[2]), 16 * MAX_ONES)
        numbers = np.frombuffer(data, np.uint8).reshape(4, -1).T.copy().view("<i4").ravel().astype(np.int64)
        rows, columns, lifting, count = numbers[:4].tolist()
        edges = numbers[4 + count :].reshape(3, -1).cumsum(axis=1).T
        if not inflater.eof or edges.min() < 0 or (edges >= (rows, columns, lifting)).any():
            raise ValueError
    except (ValueError, zlib.error):
        raise ValueError("the matrix that the scenario keeps is damaged; name its file again") from None
    return Matrix.checked((rows, columns), edges, lifting, numbers[4 : 4 + count])


def check_size(rows: int, columns: int, ones: int) -> None:
    for count, limit, name in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_COLUMNS, "rows"),
        (ones, MAX_ONES, "ones"),
    ):
        if count > limit:
            raise ValueError(f"the matrix has {count:,} {name}, and the limit is {limit:,}")


def check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise ValueError(f"a row or a column has {degree:,} ones, and the limit is {MAX_DEGREE}")
