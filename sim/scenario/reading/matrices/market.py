"""MatrixMarket files. scipy reads them, but passes over whatever follows a number, so they are checked first."""

import io
import re

import scipy.io

from phy.ldpc.matrix import Matrix
from sim.scenario.reading.matrices.lines import Line, without_remarks_and_gaps

_BANNER = re.compile(r'^[ \t"]*%+MatrixMarket\b(.*)', re.IGNORECASE | re.MULTILINE)
_MOST_LISTED = 4_000_000
_WHOLE = r"\+?[0-9]{1,9}+(?:\.0*+)?+(?:[eE]\+?0++)?+"
"""An entry's value. Its indices are plain digits."""


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.search(text[:1000]))


def market_matrix(text: str) -> Matrix:
    banner = _BANNER.search(text)
    kind = re.findall(r"[\w-]+", banner[1].lower()) if banner else []
    if len(kind) != 4 or kind[1] not in ("coordinate", "array") or kind[2] == "complex":
        raise ValueError("its first line must be like %%MatrixMarket matrix coordinate integer general")
    is_sparse = kind[1] == "coordinate"
    text = without_remarks_and_gaps(text)
    sizes, _, body = text.lstrip().partition("\n")
    first = Line(1 + text.count("\n", 0, len(text) - len(text.lstrip())), sizes)
    numbers = _sizes(first, is_sparse=is_sparse)
    cells = ["[0-9]{1,9}+"] * (2 if is_sparse else 0) + ([] if kind[2] == "pattern" else [_WHOLE])
    entry = r"[ \t]++".join(cells)
    good = re.match(rf"(?:\s*+{entry}[ \t]*+\n)*+\s*+", body := body + "\n")
    if good and good.end() < len(body):
        line = Line(first.number + 1 + body.count("\n", 0, good.end()), "")
        raise line.wrong(f"an entry of this file is {len(cells)} whole numbers, none of them negative")
    header = f"%%MatrixMarket {' '.join(kind)}\n{' '.join(map(str, numbers))}\n"
    try:
        array = scipy.io.mmread(io.BytesIO((header + body.replace("+", "")).encode()))
    except (ValueError, OverflowError, RuntimeError) as error:
        problem = str(error).rpartition(": ")[2]
        raise first.wrong(f"the entries, whose indices start at 1, do not fit these sizes: {problem}") from None
    return Matrix.of_array(array)


def _sizes(line: Line, *, is_sparse: bool) -> list[int]:
    sizes = line.integers(1)
    if len(sizes) != (3 if is_sparse else 2):
        raise line.wrong("it must give the rows, the columns and, in a file of coordinates, the entries")
    line.check_limits(*sizes)
    if not is_sparse and sizes[0] * sizes[1] > _MOST_LISTED:
        raise line.wrong(f"the array form has a limit of {_MOST_LISTED:,} entries; save it as a sparse matrix")
    return sizes
