"""EXIT charts as a picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phy.arrays import Reals
from phy.information.exit_curves import Curve
from sim.analysis.exit_charts import Chart, ExitCharts
from sim.output.pictures.style import BLUE, ORANGE, VERMILION, decibels, new_figure

_FINE = np.linspace(0, 1, 201)


def exit_figure(result: ExitCharts) -> Figure:
    surfaces = [chart.surfaces for chart in result.charts if chart.surfaces]
    panels = len(result.charts) + 2 * len(surfaces)
    columns = panels if panels <= 3 else 2
    rows = -(-panels // columns)
    figure = new_figure(4.4 * columns + 0.5 * (columns == 1), 4.4 * rows + 0.7)
    places = iter(range(1, panels + 1))
    for chart in result.charts:
        _draw_chart(figure.add_subplot(rows, columns, next(places)), chart)
    for surface in surfaces:
        for name in ("data", "coded"):
            _draw_surface(figure.add_subplot(rows, columns, next(places), projection="3d"), surface, name)
    threshold = "" if result.threshold_snr_db is None else f"; threshold {decibels(result.threshold_snr_db, 2)}"
    subject = f"{'a turbo code of two × ' * bool(result.note)}{result.scenario.scheme.name}"
    figure.suptitle(f"{subject} at SNR {decibels(result.snr_db, 2)}{threshold}", fontsize=11)
    return figure


def _smooth(curve: dict[str, Any]) -> Reals:
    return Curve("", np.array(curve["a_priori"]), np.array(curve["extrinsic"]))(_FINE)


def _draw_chart(axes: Axes, chart: Chart) -> None:
    for index, subcode in enumerate(chart.subcodes):
        axes.plot(_smooth(subcode), _FINE, color="0.8", linewidth=0.6, label=None if index else "the 17 subcodes")
    axes.plot(_FINE, _smooth(chart.first), color=BLUE, linewidth=1.4, label=f"1: {chart.first['label']}")
    axes.plot(_smooth(chart.second), _FINE, color=VERMILION, linewidth=1.4, label=f"2: {chart.second['label']}")
    if len(chart.trajectory) > 1:
        axes.plot(*zip(*chart.trajectory, strict=True), color="black", linewidth=0.7, label="a real frame")
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="$I_{A1} = I_{E2}$", ylabel="$I_{E1} = I_{A2}$", aspect="equal")
    axes.set_title(f"{chart.node}: tunnel {'open' if chart.is_open else 'shut'}", fontsize=10)
    axes.legend(
        fontsize=7.5, loc="best" if not chart.subcodes else "upper left" if chart.first["area"] < 0.7 else "lower right"
    )


def _draw_surface(axes: Any, surfaces: dict[str, Any], name: str) -> None:
    """The demapper's output is the decoder's input, so its surface stands with those two axes swapped."""
    grid = np.array(surfaces["a_priori"])
    data, coded = np.meshgrid(grid, grid, indexing="ij")
    axes.plot_wireframe(data, coded, np.array(surfaces[name]), color=BLUE, linewidth=0.7, label="decoder")
    if name == "coded":
        axes.plot_wireframe(
            data, np.tile(surfaces["demapper"], (len(grid), 1)), coded, color=ORANGE, linewidth=0.7, label="demapper"
        )
        axes.legend(fontsize=7.5)
    axes.set(
        xlabel="$I_A$ of data",
        ylabel="$I_A$ of coded bits",
        zlabel=f"$I_E$ of {name if name == 'data' else 'coded bits'}",
    )
    axes.view_init(22, -160)
    axes.set_box_aspect(None, zoom=0.85)
    axes.tick_params(labelsize=8)
