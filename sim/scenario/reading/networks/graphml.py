"""GraphML. networkx reads it, once all that networkx would drop or trip over has been refused or made plain."""

import re
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

import networkx as nx

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, unit_named
from sim.scenario.reading.limits import check_markup
from sim.scenario.reading.networks.drawings import drawn_values, tag_of

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_END = re.compile(r"""(?:source|target)\s*=\s*["']([^"'<]*)""")
_MOST_LEVELS = 20


def read_graphml(text: str, notes: Notes) -> nx.Graph:
    origin = notes.origin
    check_markup(text.count("<node "), text.count("<edge "), (end[1] for end in _END.finditer(text)), origin)
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{origin} declares a document type or entities, which GraphML does not need; remove them")
    try:
        root = fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1, flags=re.DOTALL))
        plain = _PlainDocument(root, notes)
        graph = nx.parse_graphml(tostring(plain.root, "unicode"), force_multigraph=True)
    except (ParseError, nx.NetworkXException, TypeError) as error:
        raise InputError(f"{origin} is not valid GraphML: {error}") from None
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    for node, values in plain.drawn.items():
        graph.nodes[node].update(values | graph.nodes[node])
    return graph


class _PlainDocument:
    """One graph with no groups. Each value is text, so that its name decides how it is read, not its type."""

    def __init__(self, root: Element, notes: Notes) -> None:
        if tag_of(root) != "graphml":
            raise ValueError(
                f"it is XML of the kind {tag_of(root)[:40]}; save it as GraphML, as GML or as an edge list"
            )
        if len(graphs := _children(root, "graph")) != 1:
            raise ValueError(f"it holds {len(graphs)} graphs; give a file with one")
        self.root = Element("graphml", xmlns=_NAMESPACE)
        self.drawn: dict[str, dict[str, object]] = {}
        self._notes, self._groups, self._nodes = notes, set[str](), set[str]()
        self._names = {key.get("id"): _name_of(key) for key in _children(root, "key")}
        self._declared: set[str] = set()
        self._graph = SubElement(self.root, "graph", edgedefault=graphs[0].get("edgedefault", "undirected"))
        self._copy_defaults(root)
        self._copy_values(root, self._graph, "graph")
        self._copy_values(graphs[0], self._graph, "graph")
        self._copy_members(graphs[0], 1)
        for edge in _children(self._graph, "edge"):
            for group in self._groups.intersection(edge.attrib.values()):
                raise ValueError(f"an edge ends at the group {group}; draw it to a node inside the group")

    def _copy_defaults(self, root: Element) -> None:
        seen: dict[tuple[str, str], str] = {}
        for key in _children(root, "key"):
            text = next(((each.text or "").strip() for each in _children(key, "default")), "")
            name, scope = _name_of(key), key.get("for", "all")
            for description in _children(key, "desc"):
                if any(map(unit_named, re.findall(r"\w+", description.text or ""))):
                    self._notes.add(f"the description of {name} is ignored; a unit counts in a name, as in gain_db")
            for kind in ("node", "edge") if text else ():
                if scope not in (kind, "all"):
                    continue
                if seen.setdefault((kind, name), text) != text:
                    raise ValueError(f"it has two defaults for {name}; keep one")
                SubElement(self._declare(f"default {len(self.root)}", name, kind), "default").text = text
            if text and scope in ("graph", "all") and name.lower() in ("crs", "unit", "units"):
                self._add_value(self._graph, name, text)

    def _copy_members(self, graph: Element, level: int) -> None:
        if level > _MOST_LEVELS:
            raise ValueError(f"its groups are nested deeper than the limit of {_MOST_LEVELS} levels; ungroup them")
        for member in graph:
            tag, inner = tag_of(member), _children(member, "graph")
            if tag in ("hyperedge", "locator"):
                raise ValueError(f"it has a {tag}; give each link as an edge between two nodes of this file")
            if inner and (len(inner) > 1 or member.get("yfiles.foldertype") not in ("group", "folder")):
                raise ValueError(f"it has a graph nested in the {tag} {member.get('id')}; put all nodes in one graph")
            if inner:  # A group in yEd is only a frame around some nodes.
                self._groups.add(member.get("id", ""))
                self._copy_members(inner[0], level + 1)
            elif tag in ("node", "edge"):
                self._copy_member(member, tag)

    def _copy_member(self, member: Element, tag: str) -> None:
        needed = ("id",) if tag == "node" else ("source", "target")
        for name in (name for name in needed if name not in member.attrib):
            raise ValueError(f"one {tag} has no {name}")
        if tag == "node" and member.attrib["id"] in self._nodes:
            raise ValueError(f"two nodes have the id {member.attrib['id']}")
        if tag == "node":
            self._nodes.add(member.attrib["id"])
        if _children(member, "port"):
            self._notes.add("its ports are ignored, so a link joins whole nodes")
        for name in member.attrib.keys() - {*needed, "id", "directed", "sourceport", "targetport"}:
            self._notes.ignore("node" if tag == "node" else "link", name)
        if member.get("directed") == "true" and self._graph.get("edgedefault") != "directed":
            self._notes.add("some edges are directed, but serve both ways, as the graph's edgedefault is undirected")
        # With no id, an edge cannot take the place of an earlier one.
        self._copy_values(member, SubElement(self._graph, tag, {name: member.attrib[name] for name in needed}), tag)

    def _copy_values(self, source: Element, copy: Element, tag: str) -> None:
        seen: dict[str, str] = {}
        for data in _children(source, "data"):
            if (name := self._names.get(data.get("key"))) is None:
                raise ValueError(f"it is not valid GraphML, since no <key> declares {data.get('key')}")
            if not len(data):
                text = (data.text or "").strip()
                if text and seen.setdefault(name, text) != text:
                    raise ValueError(
                        f"one {tag} has two values for {name}, {seen[name][:40]} and {text[:40]}; keep one"
                    )
            elif not (drawn := drawn_values(data)):
                if not name.endswith(("graphics", "resources")):
                    self._notes.ignore("link" if tag == "edge" else tag, name)
            elif tag == "node":
                self.drawn.setdefault(copy.attrib["id"], {}).update(drawn)
            else:
                seen |= {name: str(value) for name, value in drawn.items()}
        for name, text in seen.items():
            if name == "key":  # networkx would merge the edges that share it.
                self._notes.ignore("link" if tag == "edge" else tag, name)
            else:
                self._add_value(copy, name, text)

    def _add_value(self, owner: Element, name: str, text: str) -> None:
        if name not in self._declared:
            self._declared.add(name)
            self._declare(f"own {name}", name, "all")
        SubElement(owner, "data", key=f"own {name}").text = text

    def _declare(self, identity: str, name: str, scope: str) -> Element:
        return SubElement(self.root, "key", {"id": identity, "for": scope, "attr.name": name, "attr.type": "string"})


def _children(element: Element, tag: str) -> list[Element]:
    return [child for child in element if tag_of(child) == tag]


def _name_of(key: Element) -> str:
    return key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
