"""The nodes of a scenario, as a table of positions names them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from sim.scenario.reading.attributes import AXES, OF_A_PLACE, split_brackets, unit_named
from sim.scenario.reading.cells import is_number
from sim.scenario.reading.ends import ends_of, is_one_way
from sim.scenario.reading.networks.imported import IMPORTED, flow_ends
from sim.scenario.reading.spelling import STANDARD_NODE, node_name
from topologies.earth import Geographic

_SHORT = {"s": "source", "src": "source", "d": "destination", "dst": "destination", "dest": "destination"}


@dataclass(frozen=True)
class Site:
    nodes: frozenset[str] = frozenset()
    """Those that its positions, its links or its flows name."""
    placed: frozenset[str] = frozenset()
    has_links: bool = False
    is_in_metres: bool = False
    on_earth: Geographic | None = None
    """Where its point (0, 0) is, if its graph said so."""
    one_way: frozenset[tuple[str, ...]] = frozenset()
    """The ends of the links that serve one direction."""

    @classmethod
    def of(cls, scenario: Mapping[str, Any]) -> Self:
        """The scenario's table need not be valid."""
        topology = scenario["topology"] if isinstance(scenario.get("topology"), dict) else {}
        positions, links = topology.get("positions"), topology.get("links")
        placed = frozenset(positions if isinstance(positions, dict) else ())
        links = [link for link in links if isinstance(link, dict)] if isinstance(links, list) else []
        linked = [node for link in links for node in ends_of(link)]
        nodes = placed.union(linked, flow_ends(topology, "from"), flow_ends(topology, "to"))
        one_way = frozenset(map(ends_of, filter(is_one_way, links)))
        on_earth = topology[IMPORTED].on_earth if IMPORTED in topology else None
        return cls(nodes, placed, bool(links), scenario.get("budget") is not None, on_earth, one_way)

    @cached_property
    def own_nodes(self) -> frozenset[str]:
        """With names of the user's own."""
        return frozenset(node for node in self.nodes if not STANDARD_NODE.fullmatch(node))

    def node(self, text: str) -> str | None:
        """The node that a label stands for."""
        if (name := node_name(text)) in self.nodes:
            return name
        name = squashed(text)
        standard = re.sub(r"^r(\d*)$", r"relay\1", _SHORT.get(name, name))
        return self._by_squashed_name.get(name) or (standard if STANDARD_NODE.fullmatch(standard) else None)

    def coordinate(self, header: str) -> tuple[str, str, str] | None:
        """The node, the axis and the unit of a column. A column that names no node is the relay's.

        >>> Site().coordinate("Relay 2 x (km)"), Site().coordinate("y1"), Site().coordinate("lat_deg")
        (('relay2', 'x', 'km'), ('relay1', 'y', ''), ('relay', 'latitude', 'degrees'))
        """
        if is_number(header):
            return None
        bare, in_brackets = split_brackets(header[:200])
        whole = squashed(bare).removeprefix("topology")
        for word in dict.fromkeys([whole, re.sub("positions?", "", whole), re.sub(OF_A_PLACE, "", whole)]):
            for end in range(len(word), 0, -1):
                if (unit := unit_named(word[end:])) is not None and (found := self._node_and_axis(word[:end])):
                    return *found, " and ".join(dict.fromkeys(filter(None, [unit, in_brackets])))
        return None

    def _node_and_axis(self, word: str) -> tuple[str, str] | None:
        for axis, names in AXES.items():
            for form in (f"(?P<node>.*?)({names})", f"({names})(?P<node>.+)"):
                if (found := re.fullmatch(form, word)) and (node := self._node_of_a_column(found["node"])):
                    return node, axis
        return None

    def _node_of_a_column(self, name: str) -> str | None:
        if name in self._by_squashed_name:
            return self._by_squashed_name[name]
        if re.fullmatch(r"(r?[1-9]\d*)?", name):
            return f"relay{name.lstrip('r')}"
        return self.node(name) if len(name) > 1 else None  # dx is no destination's x.

    @cached_property
    def _by_squashed_name(self) -> dict[str, str]:
        counts = Counter(map(squashed, self.nodes))
        return {squashed(node): node for node in self.nodes if counts[squashed(node)] == 1}


def squashed(name: str) -> str:
    """Without case and punctuation, but for that between digits, which tells 10.0.1.11 from 10.0.11.1."""
    return re.sub(r"(?<!\d)[\W_]+|[\W_]+(?![\W_\d])", "", node_name(name).lower())
