"""Positions from a CSV file: a row for each point of a sweep, or a row for each node of one network."""

import os
import re
from collections.abc import Collection
from itertools import product
from typing import Any

from sim.basics.errors import InputError, warn
from sim.scenario.cells import Row, check_one_decimal_mark, is_number, number_in, readings
from sim.scenario.text import read_text

LABEL = "label"
_LABEL_COLUMNS = ("label", "name", "id", "node", "role")
_NODE = r"source|destination|relay\d*"
_METRES = {"km": 1e3, "kilom": 1e3, "cm": 0.01, "f": 0.3048, "mi": 1609.344}
_UNIT = re.compile(r"[(\[]?\s*([kc]?m|ft|feet|mi|miles?|(?:kilo)?met(?:re|er)s?|-)\s*[)\]]?", re.IGNORECASE)
_UNNAMED_COLUMNS = {2: ["x", "y"], 4: ["relay1_x", "relay1_y", "relay2_x", "relay2_y"]}
_MOST_TITLE_ROWS = 200


def read_positions(
    file: str | os.PathLike[str], nodes: Collection[str] = (), is_in_metres: bool = False
) -> list[dict[str, Any]]:
    """For each point, its scenario keys, and its `label` if the file has one. `nodes` have names of the user's own."""
    path, known = str(file), _Names({_name(node): node for node in nodes})
    header, rows = _table(read_text(file), path, known)
    keys = _keys(header, path, known)
    coordinates = [column for column, key in keys.items() if key != LABEL]
    units = [found[1] for column in coordinates if (found := re.search(r"[(\[](.*)[)\]]", header[column]))]
    rows = [row for row in rows if not row.is_remark or _is_a_point(row, keys, len(header), path)]
    if all(_UNIT.fullmatch(rows[0].cell(column)) for column in coordinates):
        units, rows = [rows[0].cell(column) for column in coordinates], rows[1:]
    unit = _one_unit(units, path)
    for row in rows:
        row.check(len(header), path)
    check_one_decimal_mark(rows, coordinates, path)
    scale = next((metres for start, metres in _METRES.items() if is_in_metres and unit.startswith(start)), 1)
    points = [_point(row, keys, path, scale) for row in rows]
    if points and re.fullmatch("(?i)(grand )?total|sum|mean|average", last := str(points[-1].get(LABEL))):
        warn(f"{path}: the row {last} counts as a position too; if it is a summary, delete it")
    return [_network(points, rows, path, known)] if _lists_nodes(points, known) else points


class _Names(dict[str, str]):
    """The user's own nodes, by their names without case and punctuation."""

    def node(self, text: str) -> str | None:
        name = _name(text)
        short = {"s": "source", "src": "source", "d": "destination", "dst": "destination", "dest": "destination"}
        standard = re.sub(r"^r(\d*)$", r"relay\1", short.get(name, name))
        return self.get(name) or (standard if re.fullmatch(_NODE, standard) else None)

    def coordinate(self, cell: str) -> tuple[str, str] | None:
        """The node and the axis of a column."""
        name = _name(cell)
        for node, axis in ((name[:-1], name[-1:]), (name[1:], name[:1])):
            if axis in ("x", "y", "z") and (node in self or re.fullmatch(f"{_NODE}|", node)):
                return self.get(node) or node or "relay", axis
        return None


def _name(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|topology|positions?|[\W_]", "", cell.lower())


def _table(text: str, path: str, known: _Names) -> tuple[list[str], list[Row]]:
    """The delimiter is the one under which a header appears. Lines above the header are titles."""
    tables = readings(text)
    for is_remark, rows in product((False, True), tables):  # numpy writes its header as a remark.
        for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            header = row.unmarked if is_remark else row.cells
            if row.is_remark == is_remark and _heads(header, rows[index + 1 :], is_remark, known):
                return header, [later for later in rows[index + 1 :] if later.cells != row.cells]
        if not is_remark and rows and rows[0].cells[0] == "#" and _heads(rows[0].cells, rows[1:], True, known):
            return [LABEL, *rows[0].cells[1:]], rows[1:]
    for rows in tables:
        body = [row for row in rows if not row.is_remark]
        if body and (header := _UNNAMED_COLUMNS.get(len(body[0].cells), [])) and all(map(is_number, body[0].cells)):
            if len(header) > 2 or len(body) < len(rows):
                warn(f"{path} has no header that names x and y, so its columns were read as {','.join(header)}")
            return header, body
    raise InputError(
        f"{path}: found no positions. Give a header, such as x,y or relay1_x,relay1_y,…, and rows below it"
    )


def _heads(header: list[str], below: list[Row], is_remark: bool, known: _Names) -> bool:
    if sum(bool(known.coordinate(cell)) for cell in header) < 2:
        return False
    # With spaces as the delimiter, any title that mentions x and y would pass for a header.
    has_label_first = _name(header[0]) in _LABEL_COLUMNS
    for row in below:
        is_data = len(row.cells) > 1 and any(map(is_number, row.cells))
        if row.is_remark and not (has_label_first and is_data and len(row.cells) == len(header)):
            continue
        if is_data or not (row.cells == header or all(_UNIT.fullmatch(cell) for cell in row.cells[1:] if cell)):
            return is_data and (not is_remark or len(row.cells) == len(header))
    return False


def _keys(header: list[str], path: str, known: _Names) -> dict[int, str]:
    """By column."""
    keys = {}
    for column, name in enumerate(map(_name, header)):
        if coordinate := known.coordinate(name):
            keys[column] = "topology.positions.{}.{}".format(*coordinate)
        elif name in _LABEL_COLUMNS and LABEL not in keys.values():
            keys[column] = LABEL
        elif name:
            warn(f"{path}: the column {name} is not a coordinate or a label, and is ignored")
    named = list(keys.values())
    for key in named:
        if named.count(key) > 1:
            raise InputError(f"{path}: two columns give {key}; remove one")
        if key != LABEL and not {key[:-1] + "x", key[:-1] + "y"} <= set(named):
            raise InputError(f"{path}: {key[:-2]} needs both an x and a y column")
    return keys


def _one_unit(units: list[str], path: str) -> str:
    if len(different := {unit.strip("()[] ").lower() for unit in units}) > 1:
        raise InputError(f"{path}: its coordinates are in {' and '.join(sorted(different))}; give them all in one unit")
    return "".join(different)


def _is_a_point(remark: Row, keys: dict[int, str], columns: int, path: str) -> bool:
    """A label may start with #."""
    fits = keys.get(0) == LABEL and len(remark.cells) <= columns and remark.cells[0] not in ("#", "%")
    if is_point := fits and all(is_number(remark.cell(column)) for column in keys if column):
        warn(f"{path}: rows whose label starts with {remark.cells[0][0]} count as points; to drop one, delete it")
    return is_point


def _point(row: Row, keys: dict[int, str], path: str, scale: float) -> dict[str, Any]:
    point: dict[str, Any] = {}
    for column, key in keys.items():
        cell = row.cell(column)
        if key != LABEL and not is_number(cell):
            raise InputError(f"{path}, line {row.line}: {key} needs a number, not {cell[:40]!r}")
        point[key] = cell if key == LABEL else number_in(cell) * scale
    return dict(sorted(point.items()))


def _lists_nodes(points: list[dict[str, Any]], known: _Names) -> bool:
    """Letters alone, as in A, B, C, D, are labels."""
    if LABEL not in points[0] or not all(key == LABEL or key.split(".")[2] == "relay" for key in points[0]):
        return False
    labels, nodes = {point[LABEL].lower() for point in points}, [known.node(point[LABEL]) for point in points]
    is_spelled_out = len(labels) > 1 and all(label.startswith("relay") or _name(label) in known for label in labels)
    return bool({"source", "destination"} & labels) or (all(nodes) and ("source" in nodes or is_spelled_out))


def _network(points: list[dict[str, Any]], rows: list[Row], path: str, known: _Names) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for point, row in zip(points, rows, strict=True):
        prefix = f"topology.positions.{(node := known.node(point[LABEL]))}."
        if prefix + "x" in keys or not node:
            raise InputError(
                f"{path}, line {row.line}: the file has a row for each node, but {point[LABEL][:40]!r} is no new node."
                " Name them as the scenario does; for several networks, give each one row"
            )
        keys |= {prefix + key[-1]: value for key, value in point.items() if key != LABEL}
    return keys
