"""GML, as networkx, igraph, Gephi and yEd write it."""

import re
from typing import Any

import networkx as nx

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes
from sim.scenario.reading.limits import check_markup
from sim.scenario.reading.networks.drawings import DRAWN_AT
from sim.scenario.reading.networks.links import DRAWN_LABEL

_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)
_END = re.compile(r"(?:source|target)\s+(\S+)")
# Text and remarks come first, so that nothing in them is changed.
_SPECIAL_NUMBER = re.compile(r'"[^"]*"|#.*|(?<![\w.])(?:(\d+)(e[+-]?\d+)|(inf|nan))(?![\w.])', re.IGNORECASE)


def is_gml(text: str) -> bool:
    return bool(_START.search(text[:20_000].replace("\r", "\n")))


def read_gml(text: str, notes: Notes) -> nx.Graph:
    origin = notes.origin
    counts = (len(re.findall(rf"{word}\s*\[", text)) for word in ("node", "edge"))
    check_markup(next(counts), next(counts), (end[1] for end in _END.finditer(text)), origin)
    text = _SPECIAL_NUMBER.sub(_for_networkx, text.replace("\r", "\n"))
    try:
        # As a multigraph, so that a link which is given twice is judged as in every other format.
        graph = nx.parse_gml(_START.sub("graph [ multigraph 1 ", text, count=1), label=None)
    except RecursionError:
        raise InputError(f"{origin} is not valid GML: its brackets are nested too deeply") from None
    except (nx.NetworkXException, ValueError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{origin} is not valid GML: {str(error)[:200]}") from None
    if "graph" in graph.graph or any("graph" in own for _, own in graph.nodes(data=True)):
        raise InputError(f"{origin} has a nested graph; put all nodes in one graph")
    for group in [node for node, own in graph.nodes(data=True) if own.get("isGroup")]:
        if graph.degree(group):
            raise InputError(f"{origin}: an edge ends at the group {group}; draw it to a node inside the group")
        graph.remove_node(group)
    for _, own in graph.nodes(data=True):
        graphics = _taken_graphics(own)
        if all(isinstance(graphics.get(axis), int | float) for axis in "xy"):  # In GML this is the centre.
            own[DRAWN_AT] = float(graphics["x"]), float(graphics["y"])
    for *_, own in graph.edges(data=True):
        if _taken_graphics(own) and "label" in own:
            own[DRAWN_LABEL] = own.pop("label")
    return graph


def _for_networkx(found: re.Match[str]) -> str:
    """It would read 1e-05 as the number 1 and an attribute called e, and knows only INF and NAN."""
    if found[1]:
        return f"{found[1]}.0{found[2]}"
    return found[3].upper() if found[3] else found[0]


def _taken_graphics(own: dict[str, Any]) -> dict[str, Any]:
    for name in ("LabelGraphics", "gid", "edgeAnchor"):
        own.pop(name, None)
    return own.pop("graphics") if isinstance(own.get("graphics"), dict) else {}
