"""Pictures of rate bounds and of union bounds."""

from matplotlib.figure import Figure

from sim.analysis.rates import Capacity
from sim.analysis.union_bounds import UnionBound
from sim.output.pictures.curves import draw_curve
from sim.output.pictures.labels import axis_label
from sim.output.pictures.style import BLUE, LINES, VERMILION, Canvas, decibels


def capacity_figure(result: Capacity, canvas: Canvas) -> Figure:
    (axes,), has_relays = (
        canvas.panels(7.0, 5.2 if canvas.size != "column" else 6.4),
        result.scenario.topology.relays > 0,
    )
    for inputs, colour, width in (("ccmc", VERMILION, 0.9), ("dcmc", BLUE, 1.9)):
        lines = {f"{inputs}_upper": "-"} | ({f"{inputs}_lower": "--", f"direct_{inputs}": ":"} if has_relays else {})
        for name, style in lines.items():
            axes.plot(
                result.snr_db, result.rates[name], style, color=colour, linewidth=width, label=result.labels[name]
            )
    axes.axhline(result.throughput, color="0.4", linewidth=0.8)
    if (limit := result.limit_snr_db["dcmc_upper"]) is not None:
        label = f"{result.throughput:.3g} bit needs at least {decibels(limit, 2)}"
        axes.plot(limit, result.throughput, "o", color="black", markersize=5, label=label)
    top = min(1.05 * max(result.rates["ccmc_upper"]), 2.2 * max(result.throughput, *result.rates["dcmc_upper"]))
    axes.set(xlabel=axis_label("snr_db"), ylabel="Rate (bits a symbol period)", ylim=(0, top))
    axes.margins(x=0)
    axes.grid(color="0.88")
    canvas.legend_below([axes], axes.get_legend_handles_labels()[0], 1 + (canvas.size != "column"))
    return canvas.finished([axes])


def bound_figure(result: UnionBound, canvas: Canvas) -> Figure:
    (axes,) = canvas.panels(6.0, 4.2)
    label = "union bound" if result.is_bound else "error floor of ML decoding (an estimate)"
    axes.semilogy(result.ebn0_db, result.ber, color=VERMILION, linewidth=1.3, label=label)
    if result.tight_ber != result.ber:
        axes.plot(
            result.ebn0_db, result.tight_ber, "--", color=VERMILION, linewidth=1.3, label="with exact pairwise errors"
        )
    if placed := sorted(((p.ebn0_db, p) for p in result.measured if p.ebn0_db is not None), key=lambda pair: pair[0]):
        draw_curve(axes, placed, "ber", "simulated", LINES[0], is_joined=False)
    axes.set(xlabel=axis_label("ebn0_db"), ylabel=axis_label("ber"))
    axes.set_ylim(max(axes.get_ylim()[0], 1e-12), min(axes.get_ylim()[1], 1))
    axes.grid(color="0.88")
    axes.legend(fontsize=canvas.legend_points)
    return canvas.finished([axes])
