"""Edge lists: a row for each link, as a table or in networkx's own form."""

import ast
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import networkx as nx

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, amount_in, listed, meaning_of
from sim.scenario.reading.cells import (
    MOST_TITLE_ROWS,
    check_decimal_marks,
    is_number,
    note_spreadsheet_errors,
    plain_cells,
    rows_of,
    with_decimal_point,
)
from sim.scenario.reading.limits import MAX_LINKS, MAX_NODES, check_links, check_nodes
from sim.scenario.reading.networks.edge_headers import Layout, check_remarks, layout_of
from sim.scenario.reading.spelling import node_name
from sim.scenario.reading.text import plain

ROW = "*row"
"""The attribute that tells how a link stands in the file."""


class Written(NamedTuple):
    line: int
    first: str
    """Of its two nodes."""
    is_under_a_header: bool


_NODE = r"\([^()]*\)|[^\s,;]+"
_WITH_A_DICT = re.compile(r"^[^#%\n{]*\{\s*(?:\}|['\"]\w)", re.MULTILINE)
_DICT_ROW = re.compile(rf"(?:({_NODE})[\s,;]+({_NODE})|([^\t,;]+)[\t,;]([^\t,;]+?))[\s,;]*(\{{.*)?")
# Text comes first, so that nothing in it is changed.
_PYTHON_NUMBER = re.compile(r"""'[^']*'|"[^"]*"|\b(?:((?:np|numpy)\.\w+|array)(?=\()|(inf|nan))\b""")
_WHOLE = re.compile(r"\d+\.0+|\d\.\d+e\+\d\d")


class _Edge(NamedTuple):
    a: str
    b: str
    values: dict[str, object]
    line: int
    is_under_a_header: bool = False


def read_edge_list(text: str, notes: Notes) -> nx.Graph:
    text = plain(text)
    if text.count("\n") > 4 * MAX_LINKS:  # Any fewer might be blank lines and remarks.
        check_links(text.count("\n"), notes.origin)
    note_spreadsheet_errors(text, notes)
    lines = text.split("\n")
    rows = sum(not line.startswith(("#", "%")) for line in lines if line)
    if rows > MAX_LINKS + MOST_TITLE_ROWS:
        check_links(rows, notes.origin)
    edges = _in_networkx_form(lines, notes.origin) if _WITH_A_DICT.search(text[:50_000]) else _in_a_table(lines, notes)
    graph = nx.MultiGraph()
    # numpy and pandas write the node 1 as 1.0, in a table that has other numbers.
    names = {name for edge in edges for name in edge[:2]}
    are_counted = all(_WHOLE.fullmatch(name) and float(name).is_integer() for name in names)
    spelled = {name: node_name(name) for name in names}
    for a, b, values, line, is_under_a_header in edges:
        ends = (f"{float(a):.0f}", f"{float(b):.0f}") if are_counted else (spelled[a], spelled[b])
        graph.add_edges_from([(*ends, None, values | {ROW: Written(line, ends[0], is_under_a_header)})])
    return graph


def _in_networkx_form(lines: Sequence[str], origin: str) -> list[_Edge]:
    """As in `a b {'gain': np.float64(2.0)}`, which networkx writes but cannot read."""
    rows = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()[:1] not in "#%"]
    check_nodes((name for _, line in rows for name in _ends_and_dict(line)[:2]), origin)
    edges = []
    for number, line in rows:
        a, b, text = _ends_and_dict(line)
        try:
            values = ast.literal_eval(_PYTHON_NUMBER.sub(_as_a_literal, text))
            edges.append(_Edge(_tuple_as_name(a), _tuple_as_name(b), {**values}, number))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise InputError(f"{origin}, line {number}: write two nodes and then {{'gain': 2}}") from None
    return edges


def _ends_and_dict(line: str) -> tuple[str, str, str]:
    """The last is empty for a line of another form."""
    found = _DICT_ROW.fullmatch(line if "{" in line else line.partition("#")[0].strip())
    return (found[1] or found[3], found[2] or found[4], found[5] or "{}") if found else ("", "", "")


def _as_a_literal(found: re.Match[str]) -> str:
    return "" if found[1] else {"inf": "1e999", "nan": "'nan'"}.get(found[2], found[0])


def _tuple_as_name(node: str) -> str:
    """As for the graph itself, in which the node (0, 1) is called 0_1."""
    return "_".join(part.strip("' ") for part in node[1:-1].split(",")) if re.fullmatch(r"\(.*,.*\)", node) else node


def _in_a_table(lines: Sequence[str], notes: Notes) -> list[_Edge]:
    layout, origin = layout_of(lines, notes), notes.origin
    names = plain_cells(lines[layout.start :], layout.delimiter, layout.ends)
    check_nodes((name for name in names if name and name not in layout.header), origin)
    rows, remarks, nodes = [], list(enumerate(lines[: layout.titles], 1)), set[str]()
    marked = []
    for row in rows_of(lines, layout.delimiter, layout.start):
        if row.is_remark:
            remarks.append((row.line, lines[row.line - 1]))
            marked.append(row)
        elif row.cells != layout.header:
            row, remark = layout.without_remark(row)
            remarks += [(row.line, remark)] if remark else []
            rows.append(row)
            nodes.update(map(row.cell, layout.ends))
            if len(nodes) > MAX_NODES:
                check_nodes(nodes, origin)
    for row in marked:
        if row.cells[0] in nodes:
            raise InputError(
                f"{origin}, line {row.line}: {listed(row.cells[:1])} is a node, but it makes this line a remark;"
                " rename it"
            )
    for row in rows:
        row.check(len(layout.names), origin)
        if not all(map(row.cell, layout.ends)):
            raise InputError(f"{origin}, line {row.line}: a link needs two nodes")
    columns = _value_columns(layout)
    numeric = [column for column, name in columns.items() if _holds_numbers(name)]
    check_decimal_marks(rows, numeric, layout.delimiter, notes)
    edges = []
    for row in rows:
        values: dict[str, object] = {}
        for column, name in columns.items():
            values[name] = with_decimal_point(row.cell(column)) if column in numeric else row.cell(column)
        edges.append(_Edge(row.cell(layout.ends[0]), row.cell(layout.ends[1]), values, row.line, bool(layout.header)))
    _check_units(edges, columns.values(), remarks, layout, notes)
    return edges


def _value_columns(layout: Layout) -> dict[int, str]:
    columns: dict[int, str] = {}
    for column, name in enumerate(layout.names):
        if column not in layout.ends and (name or column):  # pandas and R number their rows in a column with no name.
            name = name or f"in column {column + 1}"
            while name in columns.values():  # So that two columns of one name are compared.
                name += " "
            columns[column] = name
    return columns


def _holds_numbers(name: str) -> bool:
    meaning = meaning_of(name, "link")
    return meaning is not None and meaning[0] not in ("label", "fading", "coherence", "unit")


def _check_units(
    edges: Sequence[_Edge], names: Iterable[str], remarks: Sequence[tuple[int, str]], layout: Layout, notes: Notes
) -> None:
    """Of the gains whose column does not say their unit."""
    meanings = {name: meaning_of(name, "link") for name in names}
    if ("unit", "") in meanings.values():
        return
    for name in (name for name, meaning in meanings.items() if meaning in (("gain", ""), ("weight", ""))):
        cells = [str(edge.values[name]) for edge in edges]
        bare = next((cell for cell in cells if is_number(cell) and float(cell)), None)
        if bare and any((amount := amount_in(cell)) and amount.unit == "db" for cell in cells):
            notes.add(f"the {name} {bare} has no unit, so it is linear, while others are in dB")
        if any(cells) and not any(meaning and meaning[1] == "db" for meaning in meanings.values()):
            check_remarks(remarks, notes, is_bare=bare is not None, has_header=bool(layout.header))
