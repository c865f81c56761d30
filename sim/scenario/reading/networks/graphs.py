"""A networkx graph, or a file in any format, as the keys of `topology`. A scenario keeps only those."""

import os
import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx

from protocols.keys.units import METRES
from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Amount, Notes, Values, listed, meaning_of, unit_named
from sim.scenario.reading.limits import check_links, check_nodes
from sim.scenario.reading.networks.coordinates import Plane, on_a_plane
from sim.scenario.reading.networks.drawings import DRAWN_AT
from sim.scenario.reading.networks.edge_lists import ROW, Written, read_edge_list
from sim.scenario.reading.networks.gml import is_gml, read_gml
from sim.scenario.reading.networks.graphml import read_graphml
from sim.scenario.reading.networks.imported import IMPORTED, Imported
from sim.scenario.reading.networks.links import LinkKeys, LinkList, Ways, link_keys
from sim.scenario.reading.networks.nodes import Node, node_of
from sim.scenario.reading.spelling import node_name
from sim.scenario.reading.text import read_text

_MAX_BYTES = 32 << 20
_OTHER_FORMATS = {
    "JSON": r"\s*(\{\s*\"|\[\s*[\[{])",
    "Graphviz's DOT": r"\s*(strict\s+)?(di)?graph\s[^\n,;]*\{",
    "Pajek's format": r"\s*\*(vertices|network)",
    "MatrixMarket": r"%%matrixmarket",
}
_DEFAULTS = ("edge_default", "node_default")
_NUMBERED_NODE = re.compile(r"n?\d+")


def is_graph(value: object) -> bool:
    return isinstance(value, nx.Graph | str | os.PathLike)


def keys_of_graph(source: nx.Graph | str | os.PathLike[str], folder: Path) -> dict[str, Any]:
    """A relative path counts from `folder`."""
    is_file = isinstance(source, str | os.PathLike)
    notes = Notes(str(source) if is_file else "the graph")
    graph = _read(folder / Path(source).expanduser(), notes) if is_file else source
    assert isinstance(graph, nx.Graph)
    check_nodes((node for node, degree in graph.degree if degree), notes.origin)
    linked = [node for node, degree in graph.degree if degree]
    check_links(graph.number_of_edges(), notes.origin)
    naming = _naming_attribute(graph, linked, notes) if is_file else None
    names = {node: node_name(graph.nodes[node][naming] if naming else node) for node in linked}
    if len(set(names.values())) < len(names):
        raise InputError(f"{notes.origin}: two of its nodes have one name")
    if lonely := [str(own.get(naming, node)) for node, own in graph.nodes(data=True) if node not in names]:
        notes.add(f"{listed(lonely)} {'has no link, and is' if len(lonely) == 1 else 'have no link, and are'} left out")
    of_links, of_nodes = _defaults(graph, notes)
    links, nodes = _links(graph, names, of_links, notes), _nodes(graph, names, naming, of_nodes, notes)
    with _about(notes.origin):
        plane = _plane(graph, names, nodes, notes, gives_gains=any("gain" not in link for link in links))
    by_node: dict[str, Mapping[str, object]] = {
        "positions": plane.points,
        "antennas": {name: node.antennas for name, node in nodes.items() if node.antennas is not None},
        "power": {name: node.power for name, node in nodes.items() if node.power is not None},
    }
    by_node = {key: table for key, table in by_node.items() if table}
    ids = {name: node_name(node) for node, name in names.items()} if naming else {}
    notes.warn()
    imported = Imported(notes.origin, by_node, ids, tuple(notes.unused.get("link", ())), plane.origin)
    return {"links": links, **by_node, IMPORTED: imported}


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{subject}: {error}") from None


def _read(path: Path, notes: Notes) -> nx.Graph:
    text = read_text(path, _MAX_BYTES, is_verbatim=True)
    if re.match(r"\s*<", text):
        return read_graphml(text, notes)
    if is_gml(text):
        return read_gml(text, notes)
    for name, start in _OTHER_FORMATS.items():
        if re.match(start, text[:2000], re.IGNORECASE):
            raise InputError(f"{notes.origin} looks like {name}; save it as GraphML, as GML or as an edge list")
    return read_edge_list(text, notes)


def _naming_attribute(graph: nx.Graph, linked: list[Hashable], notes: Notes) -> str | None:
    """Editors number their nodes and show a label, and igraph keeps a name."""
    is_numbered = all(_NUMBERED_NODE.fullmatch(str(node)) for node in linked)
    for attribute in ("label", "Label", "name", "Name", "id") if is_numbered else ("label",):
        labels = [node_name(graph.nodes[node].get(attribute, "")) for node in linked]
        if all(labels) and len(set(labels)) == len(labels):
            return attribute
        if any(labels):
            notes.add(f"not every node has a {attribute} of its own, so that attribute does not name the nodes")
    return None


def _defaults(graph: nx.Graph, notes: Notes) -> tuple[Values, Values]:
    """For its links and for its nodes. A unit of the whole graph is one of them."""
    given = [graph.graph.get(name) for name in _DEFAULTS]
    of_links, of_nodes = (dict(each) if isinstance(each, Mapping) else {} for each in given)
    for name, value in graph.graph.items():
        unit = unit_named(str(value)) if meaning_of(str(name), "node") == ("unit", "") else None
        if unit in METRES or unit == "degrees":
            of_nodes[name] = value
        elif unit:
            of_links[name] = value
        elif name not in _DEFAULTS and str(name).lower() != "crs" and str(value):
            notes.ignore("graph", str(name))
    return of_links, of_nodes


def _links(graph: nx.Graph, names: Mapping[Hashable, str], defaults: Values, notes: Notes) -> list[LinkKeys]:
    links, is_directed = LinkList(), graph.is_directed()
    for a, b, given in graph.edges(data=True):
        values = {name: value for name, value in given.items() if name != ROW}
        row: Written | None = given.get(ROW)
        # An edge list is kept as an undirected graph, which may have turned the ends round.
        first, second = (names[b], names[a]) if row and row.first != a else (names[a], names[b])
        line = f", line {row.line}" if row else ""
        with _about(f"{notes.origin}{line}: the link between {first} and {second}"):
            ways: Ways = "both unless they differ" if row or is_directed else "both"
            links.add(first, second, link_keys(values, defaults, notes), ways)
        if row and not row.is_under_a_header and links.differs_by_direction(first, second):
            notes.add("a link has a row for each direction, so each is read as from its first node to its second")
    if is_directed and any(not graph.has_edge(b, a) for a, b in graph.edges()):
        notes.add("it is directed, but an edge with no reverse serves both ways; for one way, add one with a gain of 0")
    if not (keys := links.as_keys()):
        raise InputError(f"{notes.origin} has no links")
    return keys


def _nodes(
    graph: nx.Graph, names: Mapping[Hashable, str], naming: str | None, defaults: Values, notes: Notes
) -> dict[str, Node]:
    nodes = {}
    for node, name in names.items():
        values = {key: value for key, value in graph.nodes[node].items() if key not in (DRAWN_AT, naming)}
        with _about(f"{notes.origin}: the node {name}"):
            nodes[name] = node_of(values, defaults, notes)
    return nodes


def _plane(
    graph: nx.Graph, names: Mapping[Hashable, str], nodes: Mapping[str, Node], notes: Notes, *, gives_gains: bool
) -> Plane:
    """Where a node stands in a drawing counts only if no node says where it is."""
    places = {name: node.place for name, node in nodes.items()}
    crs = next((str(value) for name, value in graph.graph.items() if str(name).lower() == "crs"), "")
    drawn = {name: graph.nodes[node][DRAWN_AT] for node, name in names.items() if DRAWN_AT in graph.nodes[node]}
    if drawn and not any(place.keys() - {"z"} for place in places.values()):
        for name, centre in drawn.items():
            x, y = (Amount(number, "") for number in centre)
            places[name] = places[name] | {"x": x, "y": y}
        if gives_gains:
            notes.add("links with no gain get it from their length in the drawing; with a [budget], a pixel is a metre")
    if not any(place.keys() - {"z"} for place in places.values()) and any(places.values()):
        notes.add("its nodes have a height but no x and y, so the height is ignored")
        return Plane({}, None)
    return on_a_plane(places, notes, crs)
