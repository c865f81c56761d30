"""A network as a picture."""

import cmath
import math
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from sim.output.pictures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    ROLE_MARKERS,
    SKY,
    VERMILION,
    Canvas,
    lay_out,
    literal,
)
from sim.output.pictures.theme import grey
from sim.scenario.building.parts import scheme_of
from sim.scenario.scenario import Scenario
from topologies.network import DESTINATION, EAVESDROPPER, INTERFERER, SOURCE, SURFACE, Network, outsiders_of, relays_of
from topologies.surfaces import is_only_reflected

Places = dict[str, complex]
_ROUTE_COLOURS = VERMILION, GREEN, ORANGE, PURPLE, SKY
_OUTSIDERS_COLOURS = {INTERFERER: VERMILION, EAVESDROPPER: PURPLE, SURFACE: GREEN}
_MOST_NAMES, _MOST_GAINS, _MOST_LINKS = 30, 14, 400
_INITIALS = {
    "source": "s",
    "cooperator": "s",
    "relay": "r",
    "destination": "d",
    "interferer": "i",
    "eavesdropper": "e",
    "surface": "w",
}


def topology_figure(scenario: Scenario, canvas: Canvas, network: Network | None = None) -> Figure:
    """With random relays, `network` is that of the trial to show."""
    network = scenario.network() if network is None else network
    scheme = scheme_of(scenario)
    flows = [flow[:2] for flow in scheme.setting.flows]
    routes = [route for route in scheme.routes if route and scenario.topology.layout != "poisson"]
    places, vertical = _places(network, flows[0])
    panels = canvas.panels(*((6.4, 4.0) if len(network) <= 12 else (8.0, 5.6)))
    sketch = _Sketch(panels[0], network, places, vertical)
    hops = [hop for route in routes for hop in pairwise(route)]
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    links = [(a, b) for a, b in network.edges if a != b and pairs.setdefault(frozenset((a, b)), (a, b)) == (a, b)]
    links = [link for link in links if not is_only_reflected(network, *link)]
    is_complete = len(links) == len(network) * (len(network) - 1) // 2 > _MOST_GAINS
    shown = [] if len(links) > _MOST_LINKS or (is_complete and routes) else links
    for link in shown:
        sketch.link(*link, is_faint=len(links) > _MOST_GAINS)
    handles = [sketch.route(route, _ROUTE_COLOURS[n % 5], n) for n, route in enumerate(routes)]
    handles += sketch.paths()
    sketch.nodes()
    on_routes = list(dict.fromkeys([*(node for flow in flows for node in flow), *np.ravel(hops).tolist()]))
    named = (
        list(network) if len(network) <= _MOST_NAMES else on_routes if len(on_routes) <= _MOST_NAMES else on_routes[:2]
    )
    if len(shown) < len(links):
        handles.append(Line2D([], [], linestyle="none", label=f"{len(links):,} links in all, not drawn"))
    if handles:
        canvas.legend_below(panels, handles[:9], 3)
    figure = canvas.finished(panels, sketch.frame(named))
    lay_out(figure)  # Labels find their places in the final layout.
    sketch.names(named)
    sketch.gains(links if len(links) <= _MOST_GAINS else hops if len(hops) <= _MOST_GAINS else [])
    canvas.set_fonts(figure)
    return figure


class _Sketch:
    """Each label goes where it is furthest from all that is drawn already."""

    def __init__(self, axes: Axes, network: Network, places: Places, vertical: str | None) -> None:
        self.axes, self.network, self.places, self.vertical = axes, network, places, vertical
        self.size = max(abs(a - b) for a in places.values() for b in places.values())
        self.taken: list[complex] = []
        self.lines: list[complex] = []

    def link(self, a: str, b: str, *, is_faint: bool) -> None:
        is_parallel, ends = not self.network.graph.get("is_any_graph"), self._ends(a, b)
        interferes = "i" in ends or (is_parallel and ends == "rr")
        colour = VERMILION if interferes and not is_faint else grey(0.8) if is_faint else grey(0.35)
        dashes = "--" if interferes else ":" if "e" in ends else "-." if "w" in ends else "-"
        curve = np.array([self._along(a, b, share) for share in np.linspace(0, 1, 25)])
        self.axes.plot(curve.real, curve.imag, dashes, color=colour, linewidth=0.7 if is_faint else 1.1)
        self.lines += [] if is_faint else curve.tolist()

    def route(self, route: tuple[str, ...], colour: str, number: int) -> Line2D:
        for a, b in pairwise(route):
            ends = [(self.places[node].real, self.places[node].imag) for node in (a, b)]
            bend, gap = f"arc3,rad={self._bend(a, b) + 0.08 * number:g}", 7 if len(self.network) <= _MOST_NAMES else 2
            style: dict[str, Any] = {"shrinkA": gap, "shrinkB": gap, "mutation_scale": 1.7 * gap, "linewidth": 1.8}
            self.axes.add_patch(
                FancyArrowPatch(*ends, arrowstyle="-|>", connectionstyle=bend, color=colour, zorder=3, **style)
            )
            self.lines += [self._along(a, b, share) for share in np.linspace(0, 1, 12)]
        return Line2D([], [], color=colour, linewidth=1.8, label=literal(f"route from {route[0]} to {route[-1]}"))

    def paths(self) -> list[Line2D]:
        moves = self.network.graph.get("moves", {}) if self.vertical else {}
        for path in moves.values():
            points = np.array([_flat(point, str(self.vertical)) for point in path.waypoints])
            self.lines += np.linspace(points[:-1], points[1:], 40).ravel().tolist()
            self.axes.plot(
                points.real, points.imag, ":", color=BLUE, marker="x", markevery=slice(1, None), linewidth=1.2
            )
        return [Line2D([], [], color=BLUE, linestyle=":", marker="x", label="waypoints")] * bool(moves)

    def nodes(self) -> None:
        for node, role in self.network.nodes(data="role"):
            size = 11 if len(self.network) <= _MOST_NAMES or role != "relay" else 5
            place, colour = self.places[node], _OUTSIDERS_COLOURS.get(role, BLUE)
            self.axes.plot(
                place.real, place.imag, ROLE_MARKERS.get(role, "o"), color=colour, ms=size, mec=grey(1), zorder=4
            )

    def frame(self, named: list[str]) -> str:
        """Gives the title."""
        axes, graph = self.axes, self.network.graph
        axes.set_aspect("equal", adjustable="datalim")
        # Margins alone would give way to the equal aspect.
        room = self.size * (0.14 + 0.1j if len(named) < 12 else 0.08 + 0.06j)
        corners = np.add.outer(list(self.places.values()), [room, -room]).ravel()
        axes.update_datalim(np.c_[corners.real, corners.imag])
        axes.autoscale_view()
        if not self.vertical:
            axes.set_axis_off()
        unit = " (m)" * bool(graph.get("is_in_metres"))
        axes.set(xlabel="x" + unit, ylabel=f"{'height' if self.vertical == 'z' else 'y'}{unit}")
        law = (
            f", path-loss exponent {graph['path_loss_exponent']:g}"
            if self.vertical and not unit and not graph.get("is_any_graph")
            else ""
        )
        return f"{'Path gains' if unit else 'Geometrical gains'}{law}{' (not to scale)' * (not self.vertical)}"

    def names(self, nodes: list[str]) -> None:
        has_arrays = max(count for _, count in self.network.nodes(data="antennas")) > 1
        for node in nodes:
            own, lines = self.network.nodes[node], [literal(node)]
            if own["role"] == SURFACE:
                lines.append(f"{own['elements']:,} element{'s' * (own['elements'] > 1)}")
            elif has_arrays:
                lines.append(f"{own['antennas']} antenna{'s' * (own['antennas'] > 1)}")
            if self.vertical == "y" and (height := (*own["position"], 0)[2]):
                lines.append(f"height {height:.3g}")
            if self.network.has_edge(node, node):
                lines.append(f"loop {self._gain(node, node)}")
            size = self._extent(lines)
            turns = (cmath.rect(1, math.pi / 4 * turn) for turn in (2, 6, 4, 0, 1, 3, 5, 7))
            offsets = [
                complex(way.real * (size.real / 2 + 9), way.imag * (size.imag / 2 + 9))
                * (1 + 0.3 * abs(way.real * way.imag) * 2)
                for way in turns
            ]
            self._write(
                "\n".join(lines), [self._in_points(self.places[node]) + offset for offset in offsets], size, self.lines
            )

    def gains(self, links: list[tuple[str, str]]) -> None:
        is_parallel, labelled = not self.network.graph.get("is_any_graph"), set()
        for a, b in links:
            ends = self._ends(a, b)
            # In a cluster all links of one kind are alike, and too many to label.
            if ends in labelled and "cooperator" in (self.network.nodes[a]["role"], self.network.nodes[b]["role"]):
                continue
            labelled.add(ends)
            gain = self._gains(a, b)
            choices = [self._in_points(self._along(a, b, share)) for share in (0.5, 0.38, 0.62, 0.27, 0.73)]
            size = self._extent((f"Gsr = {gain}" if is_parallel else gain).split("\n"))
            if abs(self._in_points(self.places[a]) - self._in_points(self.places[b])) < size.real + 34:
                aside = size.real / 2 + 12
                choices = [
                    choices[0] + offset for offset in (12j, -12j, aside, -aside, 12j - aside, aside - 12j, 20j, -20j)
                ]
            backing = {"facecolor": grey(1), "edgecolor": "none", "pad": 1}
            self._write(
                f"$G_{{{ends}}}$ = {gain}" if is_parallel else gain, choices, size, [], color=grey(0.25), bbox=backing
            )

    def _write(self, text: str, choices: list[complex], size: complex, lines: list[complex], **style: Any) -> None:
        scale = self.axes.figure.dpi / 72
        obstacles = np.array([*map(self._in_points, self.places.values()), *self.taken])
        strokes = np.array([self._in_points(point) for point in lines[:2000]] or [complex(1e9, 0)])

        def clearance(centre: complex) -> float:
            def gap(points: np.ndarray) -> float:
                apart = points - centre
                return float(np.maximum(abs(apart.real) - size.real / 2, abs(apart.imag) - size.imag / 2).min())

            ends = (np.array([end.real, end.imag]) * scale for end in (centre - size / 2, centre + size / 2))
            is_inside = all(self.axes.bbox.contains(*end) for end in ends)
            return 3 * min(gap(obstacles), 8) + min(gap(strokes), 4) + 20 * is_inside

        centre = max(choices, key=clearance)
        self.taken += [
            centre + complex(x * size.real, y * size.imag) for x in np.linspace(-0.5, 0.5, 7) for y in (-0.4, 0.4)
        ]
        place = self.axes.transData.inverted().transform((centre.real * scale, centre.imag * scale))
        self.axes.text(place[0], place[1], text, ha="center", va="center", size=8.5, zorder=5, in_layout=False, **style)

    def _in_points(self, place: complex) -> complex:
        return complex(*self.axes.transData.transform((place.real, place.imag))) * 72 / self.axes.figure.dpi

    def _extent(self, lines: list[str]) -> complex:
        return complex(5 * max(map(len, lines)), 10 * len(lines))

    def _bend(self, a: str, b: str) -> float:
        """A link that would run through another node goes around it."""
        start, step = self.places[a], self.places[b] - self.places[a]
        others = ((place - start) / step for node, place in self.places.items() if node not in (a, b))
        is_hidden = any(0 < at.real < 1 and abs(at.imag * step) < 0.03 * self.size for at in others)
        return math.copysign(0.3, step.real or step.imag) if is_hidden and len(self.network) <= _MOST_NAMES else 0.0

    def _along(self, a: str, b: str, share: float) -> complex:
        step = self.places[b] - self.places[a]
        return self.places[a] + step * (share - 2j * self._bend(a, b) * share * (1 - share))

    def _ends(self, a: str, b: str) -> str:
        return "".join(
            sorted((_INITIALS.get(self.network.nodes[node]["role"], "r") for node in (a, b)), key="iswrde".index)
        )

    def _gains(self, a: str, b: str) -> str:
        """With a line for each direction, unless they are alike."""
        ways = [way for way in ((a, b), (b, a)) if self.network.has_edge(*way)]
        if len(ways) == 2 and self._gain(a, b) == self._gain(b, a):
            return self._gain(a, b)
        return "\n".join(f"to {literal(listener)}: {self._gain(sender, listener)}" for sender, listener in ways)

    def _gain(self, a: str, b: str) -> str:
        gain = self.network.edges[a, b]["gain"]
        if self.network.graph.get("is_in_metres") and 0 < gain < math.inf:
            return f"{10 * math.log10(gain):.0f} dB".replace("-", "−")
        return "∞" if math.isinf(gain) else f"{gain:.3g}"


def _flat(point: tuple[float, ...], vertical: str) -> complex:
    return complex(point[0], (*point, 0)["xyz".index(vertical)])


def _places(network: Network, ends: tuple[str, ...]) -> tuple[Places, str | None]:
    """And the vertical axis, or None if they are not to scale."""
    positions = dict(network.nodes(data="position"))
    if None not in positions.values():
        is_side_on = len({at[1] for at in positions.values()}) == 1 and any(len(at) > 2 for at in positions.values())
        places = {node: _flat(at, "z" if is_side_on else "y") for node, at in positions.items()}
        size = max(abs(place - places[next(iter(places))]) for place in places.values())
        if size and len({np.round(place / size, 3) for place in places.values()}) == len(places):
            return places, "z" if is_side_on else "y"
    if any(role == "cooperator" for _, role in network.nodes(data="role")):
        ring = np.exp(2j * np.pi * (np.arange(len(network) - 1) + 0.5) / (len(network) - 1)) / 4
        return dict(zip(network, [*ring.tolist(), 1 + 0j], strict=True)), None
    if network.graph.get("is_any_graph") is False:
        fan = {relay: complex(0.4, 0.22 * (n // 2 + 1) * (-1) ** n) for n, relay in enumerate(relays_of(network))}
        beside = {node: complex(1, -0.3 * (n + 1)) for n, node in enumerate(outsiders_of(network))}
        return {SOURCE: 0j, DESTINATION: 1 + 0j, **fan, **beside}, None
    network = network.to_undirected(as_view=True)
    hops = dict(nx.shortest_path_length(network))
    apart = {a: {b: hops[a].get(b, 2 + max(hops[a].values())) for b in network} for a in network}
    places = {node: complex(*at) for node, at in nx.kamada_kawai_layout(network, dist=apart).items()}
    direction = places[ends[1]] - places[ends[0]] if set(ends) <= places.keys() else 1
    return {node: place / direction for node, place in places.items()}, None
