"""The delimiter and the columns of a table of positions, from its first lines."""

import re
from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, listed, meaning_of, split_brackets, unit_named
from sim.scenario.reading.cells import MOST_TITLE_ROWS, Row, is_number, readings
from sim.scenario.reading.limits import check_nodes
from sim.scenario.reading.networks.site import Site, squashed

_LABEL_COLUMNS = re.compile(r"label|role|(node|site|station)(id|name)?|id|name")
_UNNAMED_COLUMNS = {2: ["x", "y"], 4: ["relay1_x", "relay1_y", "relay2_x", "relay2_y"]}
_PAIRS = (("x", "y"), ("latitude", "longitude"))


class Coordinate(NamedTuple):
    node: str
    axis: str
    unit: str

    def __str__(self) -> str:
        return f"topology.positions.{self.node}.{self.axis}"


class Header(NamedTuple):
    delimiter: str
    names: list[str]
    line: int = 0
    """Where it stands, or 0."""
    cells: Sequence[str] = ()
    """As it stands there."""


class Columns(NamedTuple):
    coordinates: dict[int, Coordinate]
    label: int | None
    unit: int | None


def header_of(lines: Sequence[str], site: Site, notes: Notes) -> Header:
    """The delimiter is the one under which a header appears. Lines above the header are titles."""
    tables = readings(lines, notes.origin)
    for is_remark, (delimiter, rows) in product((False, True), tables.items()):  # numpy writes its header as a remark.
        for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
            if row.is_remark != is_remark:
                continue
            names = _with_their_units(row.unmarked) if delimiter == " " else row.unmarked
            if _heads(names, rows[index + 1 :], is_remark, site):
                return Header(delimiter, names, row.line, row.cells)
        if not is_remark and rows and rows[0].cells[0] == "#" and _heads(rows[0].cells, rows[1:], True, site):
            return Header(delimiter, ["label", *rows[0].cells[1:]], rows[0].line, rows[0].cells)
    for delimiter, rows in tables.items():
        body = [row.cut(0, 1, is_spaced=True)[0] for row in rows if not row.is_remark]
        if body and (names := _UNNAMED_COLUMNS.get(len(body[0].cells), [])) and all(map(is_number, body[0].cells)):
            return _typed_apart(tables, delimiter, body[0], site) or _unnamed(delimiter, names, rows, notes)
    raise InputError(f"{notes.origin}: found no positions. {_advice(tables)}")


def columns_of(names: Sequence[str], site: Site, notes: Notes) -> Columns:
    coordinates: dict[int, Coordinate] = {}
    label = unit = None
    for column, name in enumerate(names):
        if found := site.coordinate(name):
            coordinates[column] = Coordinate(*found)
        elif _is_a_label(name) and label is None:
            label = column
        elif meaning_of(name, "node") == ("unit", "") and unit is None:
            unit = column
        elif name or column:  # pandas and R number their rows in a column with no name.
            notes.add(f"the column {listed([name]) or column + 1} is not a coordinate or a label, and is ignored")
    check_nodes((each.node for each in coordinates.values()), notes.origin)
    keys = list(map(str, coordinates.values()))
    for each in coordinates.values():
        if keys.count(str(each)) > 1:
            raise InputError(f"{notes.origin}: two columns give {each}; remove one")
        axes = {other.axis for other in coordinates.values() if other.node == each.node}
        if not any(axes >= set(pair) for pair in _PAIRS):
            needs = "a latitude and a longitude" if axes & set(_PAIRS[1]) else "an x and a y"
            raise InputError(f"{notes.origin}: topology.positions.{each.node} needs both {needs} column")
    return Columns(coordinates, label, unit)


def _is_a_label(name: str) -> bool:
    return bool(_LABEL_COLUMNS.fullmatch(squashed(split_brackets(name)[0])))


def _with_their_units(names: list[str]) -> list[str]:
    """Where spaces part the cells, they also part "x (km)"."""
    return re.split(r" (?![(\[])", " ".join(names)) if not any(" " in name for name in names) else names


def _heads(names: list[str], below: list[Row], is_remark: bool, site: Site) -> bool:
    if len(names) < 2 or len(list(islice(filter(site.coordinate, names), 2))) < 2:
        return False
    # With spaces as the delimiter, any title that mentions x and y would pass for a header.
    has_label_first = _is_a_label(names[0])
    for row in below:
        is_data = len(row.cells) > 1 and any(re.match(r"[-+]?[.,]?\d", cell) for cell in row.cells)
        if row.is_remark and not (has_label_first and is_data and len(row.cells) == len(names)):
            continue
        if is_data or not (row.cells == names or all(unit_named(cell) is not None for cell in row.cells[1:])):
            cells = row.cut(0, len(names), is_spaced=True)[0].cells
            return is_data and (not is_remark or len(cells) == len(names))
    return False


def _typed_apart(tables: dict[str, list[Row]], delimiter: str, first: Row, site: Site) -> Header | None:
    """numpy writes the header as it was typed, whatever the delimiter of the rows."""
    for row in (row for rows in tables.values() for row in rows if row.line < first.line):
        if len(row.unmarked) == len(first.cells) and all(map(site.coordinate, row.unmarked)):
            return Header(delimiter, row.unmarked, row.line)
    return None


def _unnamed(delimiter: str, names: list[str], rows: list[Row], notes: Notes) -> Header:
    if len(names) > 2 or any(row.is_remark for row in rows):
        notes.add(f"it has no header that names x and y, so its columns were read as {','.join(names)}")
    return Header(delimiter, names)


def _advice(tables: dict[str, list[Row]]) -> str:
    known = "x,y or relay1_x,relay1_y,… or latitude,longitude"
    for rows in tables.values():
        if len(rows) > 1 and len(rows[0].cells) == len(rows[1].cells) > 1 and not any(map(is_number, rows[0].cells)):
            return f"Its columns {listed(rows[0].unmarked)} are no coordinates of known nodes; name them {known}"
    return f"Give a header, such as {known}, and rows below it"
