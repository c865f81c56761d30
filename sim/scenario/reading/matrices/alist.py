"""MacKay's alist files."""

from collections.abc import Iterator

from phy.ldpc.matrix import Matrix
from sim.scenario.reading.matrices.lines import FORMS, Line


def alist_matrix(first: Line, lines: Iterator[Line]) -> Matrix:
    if "0" in first.cells():
        raise first.wrong(f"it is no row of bits, and a size cannot be 0. {FORMS}")
    sizes, last = first.integers(1), first
    first.check_limits(sizes[1], sizes[0])

    def take(what: str) -> Line:
        nonlocal last
        if (line := next(lines, None)) is None:
            raise last.wrong(f"the file ends here, before {what}")
        return (last := line)

    if len(take("the largest weights").integers()) != 2:
        raise last.wrong(f"an alist has its two largest weights here. {FORMS}")
    weights: list[list[int]] = [[], []]
    for side, name in enumerate(("column", "row")):
        while len(weights[side]) < sizes[side]:  # Some programs wrap these lines.
            weights[side] += take(f"the {name} weights").integers(0, sizes[1 - side], "a weight")
        if len(weights[side]) > sizes[side]:
            raise last.wrong(f"there are {len(weights[side])} {name} weights for {sizes[side]} {name}s")
    last.check_limits(ones=sum(weights[0]), degree=max(map(max, weights)))
    if sum(weights[0]) != sum(weights[1]):
        raise last.wrong(f"the columns' weights add up to {sum(weights[0])}, but the rows' to {sum(weights[1])}")
    lists = _index_lists(list(lines), weights, sizes, last)
    ones = {(other, own) for own, (_, indices) in enumerate(lists[0]) for other in indices}
    for own, (line, indices) in enumerate(lists[1]):
        if strays := [other for other in indices if (own, other) not in ones]:
            raise line.wrong(
                f"row {own + 1} has column {strays[0] + 1}, but line {lists[0][strays[0]][0].number} disagrees"
            )
    return Matrix.checked((sizes[1], sizes[0]), [(row, column, 0) for row, column in ones])


def _index_lists(
    lines: list[Line], weights: list[list[int]], sizes: list[int], last: Line
) -> list[list[tuple[Line, list[int]]]]:
    """Each column's rows, and each row's columns if the file has those too. They count from 0."""
    lists: list[list[tuple[Line, list[int]]]] = [[], []]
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
