"""A timeline as a picture: a row for each node."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from sim.output.pictures.style import BLUE, VERMILION, new_figure
from sim.runs.activities import Activity, activities
from sim.runs.result import RunResult

MOST_SLOTS = 30
_HEIGHT = 0.62
_BOXES: dict[str, dict[str, Any]] = {
    "sending": {"facecolor": BLUE, "edgecolor": "white"},
    "listening": {"facecolor": "#CFE7F5", "edgecolor": "white"},
    "listening under interference": {"facecolor": "#FBD98E", "edgecolor": "white"},
    "listening in vain": {"facecolor": "white", "edgecolor": "#8FC3E3"},
    "held back": {"facecolor": "#D9D9D9", "edgecolor": "white"},
    "idle": {"facecolor": "#F1F1F1", "edgecolor": "none"},
}
_FAILURE: dict[str, Any] = {"marker": "X", "markersize": 9, "color": VERMILION, "mec": "white", "linestyle": "none"}


def timeline_figure(result: RunResult) -> Figure:
    slots = result.schedule[:MOST_SLOTS]
    end, rows = slots[-1].end, {node: row for row, node in enumerate(result.nodes)}
    boxes = [box for box in activities(result.timeline, result.decodings) if box.end <= end]
    figure = new_figure(max(7.0, 1.5 + 0.52 * len(slots)), 1.75 + 0.46 * len(rows))
    axes = figure.subplots()
    for row in rows.values():
        axes.add_patch(Rectangle((0, row - _HEIGHT / 2), end, _HEIGHT, **_BOXES["idle"]))
    for box in boxes:
        _draw(axes, box, rows[box.node])

    axes.set(xlim=(0, end), ylim=(len(rows) - 0.5, -0.6))
    axes.set_yticks(list(rows.values()), list(rows))
    axes.set_xticks([(slot.start + slot.end) / 2 for slot in slots], [str(n + 1) for n in range(len(slots))])
    lengths = " and ".join(f"{length:,}" for length in dict.fromkeys(slot.end - slot.start for slot in slots))
    shown = f"; the first {len(slots)} of {result.slots:,}" if len(slots) < result.slots else ""
    axes.set_xlabel(f"Slot ({lengths} symbol periods{shown}). Boxes give frame numbers.")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set_title(_title(result), fontsize=11)

    kinds = {"idle", *map(_kind, boxes)}
    legend: list[Artist] = [Patch(label=kind, **style) for kind, style in _BOXES.items() if kind in kinds]
    if any(box.failures for box in boxes):
        legend.append(Line2D([], [], label="frame decoded wrongly", **_FAILURE))
    figure.legend(
        handles=legend,
        loc="outside lower center",
        ncols=6 if len(legend) < 6 else 4,
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
    )
    return figure


def _kind(box: Activity) -> str:
    if box.is_held_back:
        return "held back"
    listening = "listening under interference" if box.is_interfered else "listening"
    return {"transmit": "sending", "nothing": "listening in vain"}.get(box.action, listening)


def _draw(axes: Axes, box: Activity, row: int) -> None:
    width, middle = box.end - box.start, (box.start + box.end) / 2
    axes.add_patch(Rectangle((box.start, row - _HEIGHT / 2), width, _HEIGHT, **_BOXES[_kind(box)]))
    label, size = (box.action, 6.5) if box.is_held_back else (box.label, 9)
    colour = "white" if box.action == "transmit" else "black"
    axes.text(middle, row, label, ha="center", va="center_baseline", size=size, color=colour)
    if box.failures:
        corner = box.end - 0.3 * width, row - _HEIGHT / 2
        axes.plot(*corner, clip_on=False, **_FAILURE)
        number = str(box.failures[0])
        axes.annotate(number, corner, (4, 2), textcoords="offset points", size=7.5, weight="bold", color=VERMILION)


def _title(result: RunResult) -> str:
    errors = f"BER {result.ber:.2g}" if result.has_ber else f"FER {result.fer:.2g}"
    errors = errors if result.frame_errors else f"no errors in {result.bits:,} bits"
    genies = "".join(f"\ngenie: {genie}" for genie in result.genies)
    point = f"{result.snr_db:.4g}".replace("-", "−")
    return f"{result.scenario.scheme.name} at SNR {point} dB: throughput {result.throughput:.3g}, {errors}{genies}"
