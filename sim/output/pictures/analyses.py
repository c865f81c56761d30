"""Pictures of rate bounds and of union bounds."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.analysis.rates import Capacity
from sim.analysis.union_bounds import UnionBound
from sim.output.pictures.curves import draw_curve
from sim.output.pictures.labels import axis_label
from sim.output.pictures.style import BLUE, VERMILION, Canvas, decibels, lines
from sim.output.pictures.theme import grey

_SMALLEST_RATE = 1e-300  # Near the smallest number that a float holds.


def capacity_figure(result: Capacity, canvas: Canvas) -> Figure:
    (axes,), has_relays = (
        canvas.panels(7.0, 5.2 if canvas.size != "column" else 6.4),
        result.scenario.topology.relays > 0,
    )
    for inputs, colour, width in (("ccmc", VERMILION, 0.9), ("dcmc", BLUE, 1.9)):
        dashes = {f"{inputs}_upper": "-"} | ({f"{inputs}_lower": "--", f"direct_{inputs}": ":"} if has_relays else {})
        for name, style in dashes.items():
            _draw(axes, result.snr_db, result.rates[name], style, colour, width, result.labels[name])
    axes.axhline(result.throughput, color=grey(0.4), linewidth=0.8)
    if (limit := result.limit_snr_db["dcmc_upper"]) is not None:
        label = f"{result.throughput:.3g} bit needs at least {decibels(limit, 2)}"
        axes.plot(limit, result.throughput, "o", color=grey(0), markersize=5, label=label)
    # Gaussian signals rise without end. They may leave the picture, but only after they have been in it.
    starts, ends = ([extreme(rates) for rates in result.rates.values()] for extreme in (min, max))
    room = max(2.2 * max(result.throughput, *result.rates["dcmc_upper"]), 1.2 * max(starts))
    top = min(1.05 * max(ends), room) or 1
    axes.set(xlabel=axis_label("snr_db"), ylabel="Rate (bits a symbol period)", ylim=(0, top))
    if len(result.snr_db) > 1:
        axes.set_xlim(result.snr_db[0], result.snr_db[-1])
    axes.grid(color=grey(0.88))
    canvas.legend_below([axes], axes.get_legend_handles_labels()[0], 1 + (canvas.size != "column"))
    return canvas.finished([axes])


def bound_figure(result: UnionBound, canvas: Canvas) -> Figure:
    (axes,) = canvas.panels(6.0, 4.2)
    label = "union bound" if result.is_bound else "error floor of ML decoding (an estimate)"
    _draw(axes, result.ebn0_db, [ber or math.nan for ber in result.ber], "-", VERMILION, 1.3, label)
    if result.tight_ber != result.ber:
        tight = [ber or math.nan for ber in result.tight_ber]
        _draw(axes, result.ebn0_db, tight, "--", VERMILION, 1.3, "with exact pairwise errors")
    if placed := sorted(((p.ebn0_db, p) for p in result.measured if p.ebn0_db is not None), key=lambda pair: pair[0]):
        draw_curve(axes, placed, "ber", "simulated", lines()[0], is_joined=False)
    axes.update_datalim([(level, 1) for level in result.ebn0_db], updatey=False)
    axes.autoscale(axis="x")
    rates = [*result.ber, *result.tight_ber, *(point.ber or (point.ber_interval or (0, 0))[1] for _, point in placed)]
    if not (shown := [rate for rate in rates if rate > 0]):
        shown = [_SMALLEST_RATE, 1]
        axes.text(0.5, 0.5, f"below {_SMALLEST_RATE:g} everywhere", ha="center", transform=axes.transAxes)
    axes.set_ylim(max(min(shown) / 3, _SMALLEST_RATE), min(3 * max(*shown, 1e3 * _SMALLEST_RATE), 1))
    axes.set(yscale="log", xlabel=axis_label("ebn0_db"), ylabel=axis_label("ber"))
    axes.grid(color=grey(0.88))
    axes.legend(fontsize=canvas.legend_points)
    return canvas.finished([axes])


def _draw(axes: Axes, x: list[float], y: list[float], dashes: str, colour: str, width: float, label: str) -> None:
    """A line through one point would not show."""
    marker = "o" if sum(map(math.isfinite, y)) == 1 else "none"
    axes.plot(x, y, linestyle=dashes, marker=marker, markersize=3 * width, color=colour, linewidth=width, label=label)
