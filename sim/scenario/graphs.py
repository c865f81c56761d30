"""A networkx graph, a GraphML file or an edge list, as the keys of `topology`. A scenario keeps only those."""

import ast
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from sim.basics.errors import InputError, warn
from sim.scenario.cells import Row, check_one_decimal_mark, is_number, number_in, readings
from sim.scenario.graph_keys import OWN_FADING
from sim.scenario.spelling import canonical, node_name
from sim.scenario.text import plain, read_text

_MAX_BYTES = 32 << 20
_ENDS = (
    {"from", "source", "a", "u", "node1", "tx", "src"},
    {"to", "target", "b", "v", "node2", "rx", "dst", "destination"},
)
_GAINS = ("gain", "gain_db", "loss_db", "weight")
_OF_A_NODE = ("pos", "position", "x", "y", "z", "antennas", "power", "power_dbm")
_DECORATIONS = {"id", "label", "name", "role", "color", "colour", "size", "shape", "shape_type", "r", "g", "b"}


def is_graph(value: Any) -> bool:
    return isinstance(value, nx.Graph | str | os.PathLike)


def keys_of_graph(source: Any, folder: Path) -> dict[str, Any]:
    """A relative path counts from `folder`."""
    origin = "the graph" if isinstance(source, nx.Graph) else str(source)
    graph = source if isinstance(source, nx.Graph) else _read(folder / Path(source).expanduser(), origin)
    names = {node: node_name(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError(f"{origin}: two of its nodes have one name")
    keys: dict[str, Any] = {"links": _links(graph, names, origin)}
    for node, own in graph.nodes(data=True):
        own = {str(key).lower(): value for key, value in own.items() if value is not None}
        _warn_of_others(own, (*_OF_A_NODE, *_DECORATIONS), "node", origin)
        if not graph.degree(node):
            warn(f"{origin}: {names[node]} has no link, and is left out")
            continue
        position = own.get("pos", own.get("position", {axis: own[axis] for axis in "xyz" if axis in own} or None))
        power = f"{own['power_dbm']} dBm" if "power_dbm" in own else own.get("power")
        for key, value in (
            ("positions", _numbers(position)),
            ("antennas", _numbers(own.get("antennas"))),
            ("power", power),
        ):
            if value is not None:
                keys.setdefault(key, {})[names[node]] = value
    return canonical(keys, "topology")


def _numbers(value: Any) -> Any:
    """GraphML has no lists, and many programs write every value as text."""
    if isinstance(value, Mapping):
        return {key: _numbers(each) for key, each in value.items()}
    if isinstance(value, str) and (parts := re.findall(r"[^\s,()\[\]!]+", value)) and all(map(is_number, parts)):
        numbers = [int(part) if part.isdigit() else float(part) for part in parts]
        return numbers if len(numbers) > 1 else numbers[0]
    return value


def _links(graph: nx.Graph, names: dict[Any, str], origin: str) -> list[dict[str, Any]]:
    links, seen = [], dict[tuple[Any, Any], dict[str, Any]]()
    for a, b, given in graph.edges(data=True):
        given = {str(key).lower(): value for key, value in (graph.graph.get("edge_default", {}) | given).items()}
        _warn_of_others(given, (*_GAINS, *OWN_FADING, *_DECORATIONS), "link", origin)
        own = {key: given[key] for key in OWN_FADING if key in given} | _gain(given, origin)
        if graph.is_directed() and seen.get((b, a)) == own:
            continue
        seen[a, b] = own
        links.append({"between": [names[a], names[b]], **own})
    if graph.is_directed() and any(not graph.has_edge(b, a) for a, b in seen):
        warn(f"{origin} is directed, but every link serves both ways")
    if not links:
        raise InputError(f"{origin} has no links")
    return links


def _gain(given: dict[str, Any], origin: str) -> dict[str, Any]:
    match next((key for key in _GAINS if key in given), None):
        case "gain_db":
            return {"gain": f"{str(given['gain_db']).lower().removesuffix('db')} dB"}
        case "loss_db" if is_number(str(given["loss_db"])):
            return {"gain": f"{-number_in(str(given['loss_db']))} dB"}
        case None:
            return {}
        case key:
            if key == "weight":
                warn(f"{origin}: each link's weight is read as its linear gain; name it gain or gain_db to be sure")
            return {"gain": given[key]}


def _warn_of_others(attributes: Mapping[str, Any], known: tuple[str, ...], kind: str, origin: str) -> None:
    for key in attributes.keys() - set(known):
        warn(f"{origin}: the {kind} attribute {key} means nothing here, and is ignored")


def _read(path: Path, origin: str) -> nx.Graph:
    text = read_text(path, _MAX_BYTES, is_verbatim=True)
    if not text.lstrip().startswith("<"):
        return _edge_list(text, origin)
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError(f"{origin} declares a document type or entities, which GraphML does not need; remove them")
    try:
        graph = nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except (ParseError, nx.NetworkXException, ValueError, KeyError) as error:
        raise InputError(f"{origin} is not valid GraphML: {error}") from None
    for _, own in graph.nodes(data=True):
        own.update(graph.graph.get("node_default", {}) | own)
    labels = {node: label for node, label in graph.nodes(data="label") if label}
    # Editors number their nodes, and show the labels.
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _edge_list(text: str, origin: str) -> nx.Graph:
    text, graph = plain(text), nx.MultiGraph()
    if re.search(r"\{.*\}\s*$", text, re.MULTILINE):  # networkx's own form: a b {'gain': 2}
        for number, line in enumerate(text.split("\n"), start=1):
            if parts := line.partition("#")[0].split(None, 2):
                try:
                    graph.add_edges_from([(parts[0], parts[1], dict(ast.literal_eval((*parts, "{}")[2])))])
                except (ValueError, SyntaxError, IndexError, TypeError, RecursionError, MemoryError):
                    raise InputError(f"{origin}, line {number}: write two nodes and then {{'gain': 2}}") from None
        return graph
    header, rows = _table(re.sub(r"(?im)(?<=\d) +db(?=\s*($|[,;|\"]))", "dB", text), origin)
    ends = [header.index(name) for name in ("from", "to")]
    check_one_decimal_mark(rows, (column for column, name in enumerate(header) if name in _GAINS), origin)
    for row in rows:
        row.check(len(header), origin)
        cells = {name: row.cell(column) for column, name in enumerate(header) if name and row.cell(column)}
        if not all(map(row.cell, ends)):
            raise InputError(f"{origin}, line {row.line}: a link needs two nodes")
        for name in cells.keys() & set(_GAINS):
            if not (is_number(cells[name].lower().removesuffix("db")) or cells[name].lower() == "inf"):
                raise InputError(f"{origin}, line {row.line}: {name} needs a number, not {cells[name][:40]!r}")
            cells[name] = cells[name].replace(",", ".")
        graph.add_edges_from([(cells.pop("from"), cells.pop("to"), cells)])
    return graph


def _table(text: str, origin: str) -> tuple[list[str], list[Row]]:
    """With a header, which may be a remark; or else two nodes and perhaps a gain in each row."""
    tables = readings(text)
    for rows in tables:
        for index, row in enumerate(rows[:200]):
            names = [re.sub(r"\W+", "_", cell.lower()).strip("_").replace("node_", "node") for cell in row.unmarked]
            ends = [next((n for n, name in enumerate(names) if name in known), -1) for known in _ENDS]
            is_named = set(names) & {*_GAINS, "from", "target", "node1"}
            if min(ends) >= 0 and is_named and not any(map(is_number, row.cells)) and len(row.unmarked) < 12:
                names[ends[0]], names[ends[1]] = "from", "to"
                body = [later for later in rows[index + 1 :] if not later.is_remark and later.cells != row.cells]
                if body and len(body[0].cells) > 1:
                    if body[0].cells[-1].strip("()[]").lower() == "db":
                        column = len(body.pop(0).cells) - 1
                        names = [
                            f"{n}_db" if at == column and n in ("gain", "loss") else n for at, n in enumerate(names)
                        ]
                    return names, body
    for rows in tables:
        body = [row for row in rows if not row.is_remark]
        if body and len(body[0].cells) in (2, 3) and all(len(row.cells) > 1 for row in body):
            return ["from", "to", "gain"], body
    raise InputError(f"{origin}: found no links. Give GraphML, or a header such as from,to,gain_db and a row for each")
