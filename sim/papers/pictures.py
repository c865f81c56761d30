"""Pictures of the papers' experiments."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import stats

from phy.arrays import Reals
from sim.output.pictures.curves import draw_rates
from sim.output.pictures.labels import axis_label
from sim.output.pictures.style import BLUE, VERMILION, lines, new_figure
from sim.output.pictures.theme import grey, themed
from sim.papers.values import Level

_TRIALS_FOR_A_BAR = 30  # With fewer, an interval spans the whole picture.


@themed()
def rates_figure(
    curves: Mapping[str, Sequence[Level]],
    bounds: Mapping[str, Sequence[float]],
    axis: str,
    metric: str,
    formula: str = "union bound for ML",
) -> Figure:
    figure, has_empty_points = new_figure(7.0, 4.2), False
    axes = figure.subplots()
    for (label, curve), line in zip(curves.items(), cycle(lines())):
        x, y, low, high, _, trials, resolution = np.array(curve).T
        has_bar = trials >= _TRIALS_FOR_A_BAR
        ends: Reals = np.array([np.where(has_bar, low, y), np.where(y > 0, np.where(has_bar, high, y), resolution)])
        has_empty_points |= draw_rates(axes, x, (y, *ends), True, label, line, is_joined=label not in bounds)
        if label in bounds:
            axes.plot(
                x, bounds[label], linestyle=line.dashes, color=line.colour, linewidth=1, label=f"{label}, {formula}"
            )
    if has_empty_points:
        axes.plot([], [], "v", color=grey(0.3), markerfacecolor=grey(1), label="no errors; one would be here")
    axes.set(xlabel=axis_label(axis), ylabel=axis_label(metric), yscale="log")
    least = min(level.rate or level.resolution for curve in curves.values() for level in curve)
    axes.set_ylim(least / 3, min(axes.get_ylim()[1], 1))
    axes.grid(color=grey(0.88))
    figure.legend(loc="outside right upper", fontsize=8)
    return figure


@themed()
def table_figure(rows: Sequence[tuple[str, float, float]], tolerance: float) -> Figure:
    """Each row is a label, a difference in dB and its uncertainty."""
    figure = new_figure(6.0, 1 + 0.19 * len(rows))
    axes = figure.subplots()
    axes.axvspan(-tolerance, tolerance, color=grey(0.92))
    for row, (_, difference, uncertainty) in enumerate(rows):
        colour = BLUE if round(abs(difference), 6) <= tolerance else VERMILION
        axes.errorbar(difference, row, xerr=uncertainty, fmt="o", color=colour, markersize=4, linewidth=0.8)
    axes.set_yticks(range(len(rows)), [label for label, *_ in rows], fontsize=7.5)
    axes.set(xlabel="Measured less published (dB);\nthe band is the tolerance", ylim=(len(rows), -1))
    return figure


@themed()
def distances_figure(curves: Mapping[str, tuple[Sequence[int], Sequence[int], Sequence[int]]]) -> Figure:
    """Each curve is the states, the computed distances and the published ones."""
    figure = new_figure(6.0, 4.2)
    axes = figure.subplots()
    for (label, (states, computed, published)), (colour, marker, dashes) in zip(curves.items(), lines(), strict=False):
        axes.plot(states, computed, marker=".", linestyle=dashes, color=colour, label=f"{label}, computed")
        axes.plot(states, published, marker, color=colour, fillstyle="none", markersize=9, label="published")
    axes.set_xscale("log", base=2)
    axes.set(xlabel="States", ylabel="Free distance")
    axes.legend(fontsize=8.5)
    return figure


@themed()
def densities_figure(samples: Mapping[str, NDArray[Any]], edges: Reals, name: str, *, with_gaussians: bool) -> Figure:
    figure = new_figure(6.0, 4.2)
    axes = figure.subplots()
    for (label, values), (colour, *_) in zip(samples.items(), lines(), strict=False):
        axes.stairs(np.histogram(values, edges, density=True)[0], edges, color=colour, label=label)
        if with_gaussians:
            fitted = stats.norm.pdf(edges, values.mean(), values.std())
            axes.plot(edges, fitted, "--", color=colour, linewidth=1, label="its Gaussian model")
    axes.set(xlabel=name, ylabel="Density")
    axes.legend(fontsize=8.5)
    return figure
