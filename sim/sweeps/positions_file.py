"""Positions from a CSV file: a row for each point of a sweep, or a row for each node of one network."""

import os
import re
from collections.abc import Sequence
from typing import Any

from sim.basics.errors import InputError
from sim.scenario.keys.topology import EVERY_RELAY
from sim.scenario.reading.attributes import Amount, Notes, Stated, listed, unit_named, with_unit_column
from sim.scenario.reading.cells import (
    Row,
    check_decimal_marks,
    is_number,
    note_spreadsheet_errors,
    rows_of,
    with_decimal_point,
)
from sim.scenario.reading.limits import check_nodes
from sim.scenario.reading.networks.coordinates import on_a_plane
from sim.scenario.reading.networks.nodes import place_of
from sim.scenario.reading.networks.position_headers import Columns, Header, columns_of, header_of
from sim.scenario.reading.networks.site import Site
from sim.scenario.reading.spelling import node_name
from sim.scenario.reading.text import read_text
from sim.sweeps.axes import MAX_POINTS
from topologies.network import DESTINATION, SOURCE

LABEL = "label"
_SPARE_LINES = 1000
_SAYS_A_UNIT = re.compile(
    r"(?i)(?:\bin |[(\[]|units?\W+)(km|kilomet\w+|cm|mm|ft|feet|miles?|deg\w*)\b|latitude|\blat\b"
)


def read_positions(file: str | os.PathLike[str], site: Site = Site()) -> list[dict[str, Any]]:  # noqa: B008 - Frozen.
    """For each point, its scenario keys, and its `label` if the file has one."""
    notes, text = Notes(str(file)), read_text(file)
    if (count := len(re.findall(r"\n[^#%\n]", text))) > MAX_POINTS + _SPARE_LINES:
        raise InputError(f"{file} has {count:,} rows, and the limit is {MAX_POINTS:,}; keep fewer of them")
    note_spreadsheet_errors(text, notes)
    lines = text.split("\n")
    header = header_of(lines, site, notes)
    columns = columns_of(header.names, site, notes)
    rows = _rows(lines, header, columns, notes)
    if all(unit_named(rows[0].cell(column)) is not None for column in columns.coordinates) and len(rows) > 1:
        columns, rows = _with_units(columns, rows[0], notes), rows[1:]
    labels = [] if columns.label is None else [row.cell(columns.label) for row in rows]
    nodes = _nodes_of_the_rows(labels, rows, site, notes) if _lists_nodes(labels, columns, site) else []
    for row in rows:
        row.check(len(header.names), notes.origin)
    check_decimal_marks(rows, columns.coordinates, header.delimiter, notes)
    _doubt_the_rest(lines, header, columns, labels, notes)
    places = [_places(row, columns, notes) for row in rows]
    if nodes:
        places, labels = [{node: place[EVERY_RELAY] for node, place in zip(nodes, places, strict=True)}], []
    points = _points(places, site, notes)
    notes.warn()
    return [{LABEL: label} | point for label, point in zip(labels, points, strict=True)] if labels else points


def _rows(lines: Sequence[str], header: Header, columns: Columns, notes: Notes) -> list[Row]:
    rows, width = [], len(header.names)
    for row in rows_of(lines, header.delimiter, header.line):
        if row.cells != header.cells and (not row.is_remark or _is_a_point(row, columns, width, notes)):
            rows.append(row.cut(columns.label or 0, width, is_spaced=header.delimiter == " ")[0])
    if not rows:
        raise InputError(f"{notes.origin}: found no positions below its header")
    return rows


def _is_a_point(remark: Row, columns: Columns, width: int, notes: Notes) -> bool:
    """A label may start with #."""
    fits = columns.label == 0 and len(remark.cells) <= width and remark.cells[0] not in ("#", "%")
    if is_point := fits and all(is_number(remark.cell(column)) for column in columns.coordinates):
        notes.add(f"rows whose label starts with {remark.cells[0][0]} count as points; to drop one, delete it")
    return is_point


def _with_units(columns: Columns, units: Row, notes: Notes) -> Columns:
    coordinates = {}
    for column, each in columns.coordinates.items():
        unit = unit_named(units.cell(column)) or each.unit
        if each.unit not in ("", unit):
            raise InputError(f"{notes.origin}: {each} has two units, {each.unit} and {unit}; keep the right one")
        coordinates[column] = each._replace(unit=unit)
    return columns._replace(coordinates=coordinates)


def _doubt_the_rest(lines: Sequence[str], header: Header, columns: Columns, labels: list[str], notes: Notes) -> None:
    if labels and re.fullmatch("(?i)(grand )?total|sum|mean|average", labels[-1]):
        notes.add(f"the row {labels[-1]} counts as a position too; if it is a summary, delete it")
    if columns.unit is None and all(each.axis in "xyz" and not each.unit for each in columns.coordinates.values()):
        for number, line in enumerate(lines, 1):
            is_text = number < header.line or (number > header.line and line.startswith(("#", "%")))
            if is_text and (said := _SAYS_A_UNIT.search(line)):
                notes.add(
                    f"line {number} mentions {said[1] or said[0]}, but only the header gives units, as in x (km) or"
                    " latitude; the numbers are taken as they are"
                )
                return


def _places(row: Row, columns: Columns, notes: Notes) -> dict[str, dict[str, Amount]]:
    """By node."""
    unit = [] if columns.unit is None else [Stated("unit", "unit", "", row.cell(columns.unit))]
    stated: dict[str, list[Stated]] = {}
    for column, each in columns.coordinates.items():
        cell = with_decimal_point(row.cell(column))
        if not cell and each.axis == "z":
            notes.add(f"where {each} is empty, the node stands on the ground")
            cell = "0"
        stated.setdefault(each.node, list(unit)).append(Stated(str(each), each.axis, each.unit, cell))
    try:
        return {node: place_of(with_unit_column(own, ("x", "y", "z"))) for node, own in sorted(stated.items())}
    except ValueError as error:
        raise InputError(f"{notes.origin}, line {row.line}: {error}") from None


def _points(places: list[dict[str, dict[str, Amount]]], site: Site, notes: Notes) -> list[dict[str, Any]]:
    """All rows share one plane. Without a budget only the ratios of lengths count, so they keep their unit."""
    names = [{node: f"{node} in point {number}" for node in row} for number, row in enumerate(places, 1)]
    named = {own[node]: place for own, row in zip(names, places, strict=True) for node, place in row.items()}
    try:
        plane = on_a_plane(named, notes, origin=site.on_earth, keeps_unit=not (site.is_in_metres or site.on_earth))
    except ValueError as error:
        raise InputError(f"{notes.origin}: {error}") from None
    if plane.origin and not site.on_earth:
        _check_all_are_placed(set(places[0]), site, notes)
    return [
        {
            f"topology.positions.{node}.{axis}": number
            for node in own
            for axis, number in plane.points[own[node]].items()
        }
        for own in names
    ]


def _check_all_are_placed(given: set[str], site: Site, notes: Notes) -> None:
    needed = set(site.placed) if site.own_nodes or site.has_links else {SOURCE, DESTINATION, *site.placed}
    if any(node.startswith(EVERY_RELAY) for node in given):
        needed -= {node for node in needed if node == EVERY_RELAY or (EVERY_RELAY in given and node[:5] == EVERY_RELAY)}
    if missing := sorted(needed - given):
        raise InputError(
            f"{notes.origin} gives latitude and longitude, but not for {listed(missing)}, whose place on the earth is"
            " unknown. Give each node a row, or columns such as source_lat,source_lon"
        )


def _lists_nodes(labels: list[str], columns: Columns, site: Site) -> bool:
    """Letters alone, as in A, B, C, D, are labels, unless the scenario has such nodes."""
    if not labels or any(each.node != EVERY_RELAY for each in columns.coordinates.values()):
        return False
    lowered = {label.lower() for label in labels}
    if {SOURCE, DESTINATION} & lowered or len(site.own_nodes.intersection(labels)) > 1:
        return True
    if not all(map(site.node, labels)):
        return False
    nodes = {label: site.node(label) for label in labels}
    is_spelled_out = all(label.lower().startswith(EVERY_RELAY) or node in site.nodes for label, node in nodes.items())
    return SOURCE in nodes.values() or (is_spelled_out and (len(lowered) > 1 or nodes[labels[0]] in site.own_nodes))


def _nodes_of_the_rows(labels: list[str], rows: list[Row], site: Site, notes: Notes) -> list[str]:
    check_nodes(labels, notes.origin)
    takes_new_nodes = bool(site.own_nodes) and not site.placed and not site.has_links
    nodes: list[str] = []
    for label, row in zip(labels, rows, strict=True):
        node = node_name(label) if takes_new_nodes else site.node(label)
        if not node or node in nodes:
            raise InputError(
                f"{notes.origin}, line {row.line}: the file has a row for each node, but {label[:40]!r} is no new node."
                " Name them as the scenario does; for several networks, give each one row"
            )
        nodes.append(node)
    return nodes
