"""A timeline as a picture: a row for each node."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from protocols.catalogue import is_single_code
from sim.output.pictures.style import BLUE, VERMILION, Canvas, add_legend, lines, literal
from sim.output.pictures.theme import grey
from sim.runs.activities import Activity, active_nodes, activities
from sim.runs.result import RunResult
from topologies.network import power_of

MOST_SLOTS = 30
_HEIGHT = 0.62
_BOXES: dict[str, dict[str, Any]] = {
    "sending": {"facecolor": BLUE, "edgecolor": "white"},
    "listening": {"facecolor": "#CFE7F5", "edgecolor": "white"},
    "listening under interference": {"facecolor": "#F2B84B", "edgecolor": "white"},
    "listening in vain": {"facecolor": "white", "edgecolor": "#8FC3E3"},
    "held back": {"facecolor": "#D9D9D9", "edgecolor": "white"},
    "waiting for silence": {"facecolor": "#BFE3D0", "edgecolor": "white"},
    "asleep": {"facecolor": "#6E6E6E", "edgecolor": "none"},
}
_KINDS = {"transmit": "sending", "nothing": "listening in vain", "defer": "waiting for silence", "sleep": "asleep"}
_BUSY: dict[str, Any] = {"marker": "^", "markersize": 4, "color": "#007A55", "linestyle": "none"}
_ABORT: dict[str, Any] = {"marker": "|", "markersize": 15, "color": VERMILION, "mew": 2, "linestyle": "none"}
_INCHES_A_LETTER, _INCHES_BESIDE_THE_AXES = 0.0085, 1.0  # The first is for each point of the font's size.
_FAILURE: dict[str, Any] = {"marker": "X", "markersize": 9, "color": VERMILION, "mec": "white", "linestyle": "none"}


def timeline_figure(result: RunResult, canvas: Canvas) -> Figure:
    slots = result.schedule[: 10 if canvas.size == "column" else MOST_SLOTS]
    end = max((slot.end for slot in slots), default=1)
    every_box = activities(result.timeline, result.attempts + result.decodings, end)
    boxes = [box for box in every_box if box.end <= end or (box.start < end and not box.frames)]
    shown_nodes = {box.node for box in boxes} if len(result.nodes) > 20 else set(result.nodes)
    rows = {node: row for row, node in enumerate(filter(shown_nodes.__contains__, active_nodes(result)))}
    count = 1 + bool(result.scenario.topology.movement and canvas.axes is None)
    size = max(7.0, 1.5 + 0.52 * len(slots)), (0.46 * len(rows) + 2 * count - 0.25) / count
    axes, *below = canvas.panels(*size, count, height_ratios=[0.46 * len(rows), 1.6][:count])
    for panel in below:
        _draw_moving_links(panel, result)
    idle: dict[str, Any] = {"facecolor": grey(0.945), "edgecolor": "none"}
    for row in rows.values():
        axes.add_patch(Rectangle((0, row - _HEIGHT / 2), end, _HEIGHT, **idle))
    inches_a_period = (axes.figure.bbox.width / axes.figure.dpi - _INCHES_BESIDE_THE_AXES) / end
    for box in sorted(boxes, key=lambda box: bool(box.frames)):
        _draw(axes, box, rows[box.node], (box.end - box.start) * inches_a_period)

    axes.set(xlim=(0, end), ylim=(len(rows) - 0.5, -0.6))
    axes.set_yticks(list(rows.values()), map(literal, rows))
    shown = f"; the first {len(slots)} of {result.slots:,}" if len(slots) < result.slots else ""
    is_unslotted = any(a.end > b.start for a, b in pairwise(slots)) or any(map(_is_of_a_real_radio, boxes))
    if result.scenario.traffic.as_traffic() or is_unslotted or result.scenario.protocol.is_mesh:
        axes.set_xlabel(f"Time (symbol periods{shown}{' slots' * bool(shown)}). Boxes give frame numbers.")
    else:
        axes.set_xticks([(slot.start + slot.end) / 2 for slot in slots], [str(n + 1) for n in range(len(slots))])
        lengths = " and ".join(f"{length:,}" for length in dict.fromkeys(slot.end - slot.start for slot in slots))
        axes.set_xlabel(f"Slot ({lengths} symbol periods{shown}). Boxes give frame numbers.")
    axes.tick_params(which="both", length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)

    kinds = set(map(_kind, boxes))
    legend: list[Artist] = [Patch(label=kind, **style) for kind, style in _BOXES.items() if kind in kinds]
    legend.append(Patch(label="idle", **idle))
    if any(box.action == "busy" for box in boxes):
        legend.append(Line2D([], [], label="senses a carrier", **_BUSY))
    if any(box.is_aborted for box in boxes):
        legend.append(Line2D([], [], label="aborted", **_ABORT))
    if any(box.failures for box in boxes):
        legend.append(Line2D([], [], label="frame decoded wrongly", **_FAILURE))
    canvas.legend_below([axes], legend, 6 if len(legend) < 6 else 4)
    return canvas.finished([axes], _title(result), "\n".join(f"genie: {genie}" for genie in result.genies))


def _draw_moving_links(axes: Axes, result: RunResult) -> None:
    """Over the whole timeline, for those that carry frames."""
    network, times = result.network, np.linspace(0, result.duration, 200)
    used = dict.fromkeys(
        (event.sender, event.node) for event in result.timeline if event.action in ("receive", "nothing")
    )
    moving = [link for link in used if "gain_at" in network.edges[link]]
    curves: list[Line2D] = []
    for (a, b), (colour, _, dashes) in zip(moving, lines()[:9], strict=False):
        snrs = np.array([network.edges[a, b]["gain_at"](time) * power_of(network, str(a)) or np.nan for time in times])
        seconds = times / result.scenario.timing.symbol_rate
        curves += axes.plot(
            seconds, result.snr_db + 10 * np.log10(snrs), linestyle=dashes, color=colour, label=literal(f"{a} to {b}")
        )
    axes.set(xlabel="Time (s)", ylabel="Mean SNR (dB)", xlim=(0, result.seconds))
    axes.grid(color=grey(0.88))
    if moving:
        add_legend(axes, curves, fontsize=8, ncols=3)


def _kind(box: Activity) -> str:
    if box.is_held_back:
        return "held back"
    listening = "listening under interference" if box.is_interfered else "listening"
    return box.action if box.action == "busy" else _KINDS.get(box.action, listening)


def _is_of_a_real_radio(box: Activity) -> bool:
    return bool(box.mode or box.is_aborted or not box.frames)


def _fits(text: str, size: float, inches: float) -> bool:
    return len(text) * size * _INCHES_A_LETTER <= inches


def _draw_its_notes(axes: Axes, box: Activity, row: int, inches: float) -> bool:
    """Its rate and its header, below its number. It says whether there was room for any."""
    short = (box.mode or "").replace("code rate ", "").replace("rate ", "R=")
    header = box.header and (box.header if box.header.startswith(("{", "[", "(")) else f"[{box.header}]")
    both = (", ".join(filter(None, (mode, header))) for mode in (box.mode, short))
    note = next((text for text in (*both, box.mode, short) if text and _fits(text, 6, inches)), None)
    if note:
        middle = (box.start + box.end) / 2
        axes.text(middle, row + _HEIGHT / 4, literal(note), ha="center", va="center_baseline", size=6, color="white")
    return bool(note)


def _draw(axes: Axes, box: Activity, row: int, inches: float) -> None:
    """`inches` is about its width."""
    if box.action == "busy":
        axes.plot(box.start, row + _HEIGHT / 2, **_BUSY)
        return
    width, middle = box.end - box.start, (box.start + box.end) / 2
    style: dict[str, Any] = _BOXES[_kind(box)] | ({"linewidth": 0} if inches < 0.05 else {})
    axes.add_patch(Rectangle((box.start, row - _HEIGHT / 2), width, _HEIGHT, **style))
    if box.is_aborted:
        axes.plot(box.end, row, **_ABORT)
    if not box.frames:
        return
    if box.meanwhile:
        axes.add_patch(Rectangle((box.start, row), width, _HEIGHT / 2, **_BOXES["sending"]))
        axes.text(middle, row + _HEIGHT / 4, box.meanwhile, ha="center", va="center_baseline", size=8, color="white")
    label, size = (box.action, 6.5) if box.is_held_back else (box.label, 9)
    colour = "white" if box.action == "transmit" else "black"
    has_two_lines = bool(box.meanwhile) or (box.action == "transmit" and _draw_its_notes(axes, box, row, inches))
    if _fits(label, 0.6 * size, inches):
        height = row - _HEIGHT / 4 * has_two_lines
        axes.text(middle, height, label, ha="center", va="center_baseline", size=size, color=colour)
    if box.failures:
        corner = box.end - 0.3 * width, row - _HEIGHT / 2
        axes.plot(*corner, clip_on=False, **_FAILURE)
        number = ",".join(map(str, box.failures[:2])) + "…" * (len(box.failures) > 2)
        axes.annotate(number, corner, (4, 2), textcoords="offset points", size=7.5, weight="bold", color=VERMILION)


def _title(result: RunResult) -> str:
    errors = f"BER {result.ber:.2g}" if result.has_ber else f"FER {result.fer:.2g}"
    counted = f"{result.bits:,} bits" if result.has_ber else f"{result.frames:,} frames"
    errors = errors if result.frame_errors else f"no errors in {counted}"
    scenario = result.scenario
    point = f"{scenario.budget.power_dbm:g} dBm" if scenario.budget else f"SNR {result.snr_db:.4g} dB"
    protocol = f", {scenario.protocol.name}," * (
        scenario.protocol.name != "half-duplex" and is_single_code(scenario.scheme.name)
    )
    subject = f"{scenario.scheme.name}{protocol} at {point.replace('-', '−')}"
    return f"{subject}: throughput {result.throughput:.3g}, {errors}"
