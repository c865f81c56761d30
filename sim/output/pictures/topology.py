"""A network as a picture."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.output.pictures.style import BLUE, ROLE_MARKERS, VERMILION, new_figure
from topologies.geometry import Point, coincide
from topologies.network import DESTINATION, SOURCE, Network, relays_of

_INITIALS = {"source": "s", "cooperator": "s", "relay": "r", "destination": "d"}


def topology_figure(network: Network) -> Figure:
    positions, to_scale = _positions(network)
    figure = new_figure(6.4, 4.0)
    axes = figure.subplots()
    labelled = set()
    for a, b, gain in network.edges(data="gain"):
        roles = sorted((network.nodes[node]["role"] for node in (a, b)), key=list(ROLE_MARKERS).index)
        ends = "".join(_INITIALS[role] for role in roles)
        # In a cluster all links of one kind are alike, and too many to label.
        is_repeat = "cooperator" in roles and ends in labelled
        _draw_link(axes, positions[a], positions[b], ends, None if is_repeat else gain)
        labelled.add(ends)
    centre = sum(complex(*point) for point in positions.values()) / len(positions)
    for node, data in network.nodes(data=True):
        axes.plot(*positions[node], ROLE_MARKERS[data["role"]], color=BLUE, markersize=11, mec="white", zorder=4)
        label = f"{node}\n{data['antennas']} antenna{'s' * (data['antennas'] > 1)}"
        _label_outwards(
            axes, label, positions[node], complex(*positions[node]) - centre, data["role"] in ("relay", "cooperator")
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.24, 0.3)
    if to_scale:
        axes.set(xlabel="x", ylabel="y")
        axes.set_title(f"Geometrical gains, path-loss exponent {network.graph['path_loss_exponent']:g}", size=11)
    else:
        axes.set_axis_off()
        axes.set_title("Geometrical gains (not to scale)", size=11)
    return figure


def _label_outwards(axes: Axes, label: str, point: Point, outwards: complex, above_or_below: bool) -> None:
    if above_or_below or abs(outwards.imag) > abs(outwards.real):
        offset, ha, va = ((0, -10), "center", "top") if outwards.imag < 0 else ((0, 10), "center", "bottom")
    else:
        offset, ha, va = ((-10, 0), "right", "center") if outwards.real < 0 else ((10, 0), "left", "center")
    axes.annotate(label, (point[0], point[1]), offset, textcoords="offset points", ha=ha, va=va, size=9, zorder=5)


def _draw_link(axes: Axes, a: Point, b: Point, ends: str, gain: float | None) -> None:
    interferes = ends == "rr"
    colour = VERMILION if interferes else "0.35"
    axes.plot(*zip(a, b, strict=True), color=colour, linestyle="--" if interferes else "-", linewidth=1.1)
    if gain is None:
        return
    # These two links cross, so their labels keep away from the middle.
    along = {"rr": 0.27, "sd": 0.56}.get(ends, 0.5)
    value = "∞" if math.isinf(gain) else f"{gain:.3g}"
    place = a[0] + along * (b[0] - a[0]), a[1] + along * (b[1] - a[1])
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    axes.text(*place, f"$G_{{{ends}}}$ = {value}", ha="center", va="center", size=9, color=colour, bbox=backing)


def _positions(network: Network) -> tuple[dict[str, Point], bool]:
    positions: dict[str, Any] = {
        node: at if at is None or len(at) == 2 else None for node, at in network.nodes(data="position")
    }
    points = list(positions.values())
    if None not in points:
        scale = math.dist(positions[SOURCE], positions[DESTINATION])
        if not any(coincide(a, b, scale) for index, a in enumerate(points) for b in points[:index]):
            return positions, True
    if SOURCE not in network:
        ring = np.exp(2j * np.pi * (np.arange(len(network) - 1) + 0.5) / (len(network) - 1)) / 4
        return dict(zip(network, [*((z.real, z.imag) for z in ring), (1.0, 0.0)], strict=True)), False
    fan = {relay: (0.4, 0.22 * (index // 2 + 1) * (-1) ** index) for index, relay in enumerate(relays_of(network))}
    return {SOURCE: (0.0, 0.0), **fan, DESTINATION: (1.0, 0.0)}, False
