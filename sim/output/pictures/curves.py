"""Quantities against one key, with their intervals."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from phy.arrays import Reals
from sim.analysis.rates import constrained_limit
from sim.basics.errors import InputError
from sim.basics.naming import value_text
from sim.output.pictures.labels import axis_label, families, literal, number, quantity_label, value_at
from sim.output.pictures.style import LINES, new_figure
from sim.scenario.scenario import Scenario
from sim.store.points import SweepPoint
from sim.store.selection import Point

_FORMULA: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
_THEORY: dict[str, Any] = {"linestyle": "-", "linewidth": 1.0}
_LIMIT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3}
_BOUND: dict[str, Any] = {"marker": "v", "markerfacecolor": "white", "linestyle": "none", "markersize": 7}


def curves_figure(
    points: Sequence[Point], key: str, quantities: Sequence[str], approximation: bool, limit: bool
) -> Figure:
    groups = families(points, [key])
    values = [value_at(point, key) for members in groups.values() for point in members]
    places = _places(values)
    figure = new_figure(6.0 if len(quantities) == 1 else 4.3 * len(quantities), 4.2)
    for axes, quantity in zip(figure.subplots(1, len(quantities), squeeze=False)[0], quantities, strict=True):
        has_bounds, has_theory, limits = False, False, dict[str, None]()
        for (label, members), (colour, marker) in zip(groups.items(), cycle(LINES)):
            placed = [(places[value_text(value_at(point, key))], point) for point in members]
            placed.sort(key=lambda pair: pair[0])
            exact = np.array([getattr(point, f"theory_{quantity}", None) or math.nan for _, point in placed])
            if is_known := bool(np.isfinite(exact).any()):
                axes.plot([place for place, _ in placed], exact, color=colour, zorder=1.5, **_THEORY)
            has_theory |= is_known
            has_bounds |= draw_curve(axes, placed, quantity, label, colour, marker, is_joined=not is_known)
            if limit and quantity in ("ber", "fer") and (found := _capacity_limit(members, key)):
                axes.axvline(found[0], color=colour, **_LIMIT)
                limits[found[1]] = None
            if approximation and quantity == "ber":
                formula = [(place, getattr(point, "approximate_ber", None) or math.nan) for place, point in placed]
                axes.plot(*zip(*formula, strict=True), color=colour, **_FORMULA)
        _dress(axes, key, values, places, quantity, points)
        handles = [handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True) if label]
        if approximation:
            handles.append(Line2D([], [], color="0.3", label="approximation", **_FORMULA))
        if has_theory:
            handles.append(Line2D([], [], color="0.3", label="theory", **_THEORY))
        if limits:
            handles.append(Line2D([], [], color="0.3", label=f"{' or '.join(limits)} of long codes", **_LIMIT))
        if has_bounds:
            handles.append(Line2D([], [], color="0.3", label="no errors: 95% upper bound", **_BOUND))
        if handles and quantity == quantities[0]:
            axes.legend(handles=handles, fontsize=8.5)
    return figure


def _capacity_limit(points: Sequence[Point], key: str) -> tuple[float, str] | None:
    """On the axis `key`, if that is a level and the scheme has an ergodic limit."""
    point = next(point for point in points if point.scenario)
    if key not in ("snr_db", "ebn0_db") or not point.scenario or point.snr_db is None:
        return None
    try:
        scenario = Scenario.load(point.scenario)
        channel = scenario.channel
        is_ergodic = channel.fading == "none" or (channel.coherence != "frame" and channel.doppler_hz is None)
        limit_db, name = constrained_limit(scenario) if is_ergodic else (None, "")
    except InputError:
        return None
    return None if limit_db is None else (limit_db + getattr(point, key) - point.snr_db, name)


def estimate(point: Point, quantity: str) -> tuple[float, float, float]:
    """A value and its interval; NaN for what is not known."""
    value = getattr(point, quantity)
    if value is None or math.isnan(value) or (isinstance(point, SweepPoint) and not point.frames):
        return math.nan, math.nan, math.nan
    if isinstance(point, SweepPoint):
        return value, *(getattr(point, f"{quantity}_interval", None) or (value, value))
    low, high = (math.nan if end is None else end + value - (point.snr_db or 0) for end in point.snr_interval)
    return value, low, high


def _places(values: list[Any]) -> dict[str, float]:
    """Numbers stand where they belong; anything else takes turns."""
    if _all_finite(values):
        return {value_text(value): number(value) or 0.0 for value in values}
    return {text: float(index) for index, text in enumerate(dict.fromkeys(map(value_text, values)))}


def draw_curve(
    axes: Axes,
    placed: Sequence[tuple[float, Point]],
    quantity: str,
    label: str,
    colour: str,
    marker: str,
    *,
    is_joined: bool = True,
) -> bool:
    """Whether any point is only an upper bound."""
    x = np.array([place for place, _ in placed])
    y, low, high = np.array([estimate(point, quantity) for _, point in placed]).T
    return draw_rates(axes, x, (y, low, high), quantity in ("ber", "fer"), label, colour, marker, is_joined=is_joined)


def draw_rates(
    axes: Axes,
    x: Reals,
    values: Sequence[Reals],
    is_logarithmic: bool,
    label: str,
    colour: str,
    marker: str,
    *,
    is_joined: bool = True,
) -> bool:
    """`values` are the estimates and the two ends of their intervals."""
    y, low, high = values
    is_bound = (y == 0) & is_logarithmic
    y = np.where(is_bound, np.nan, y)
    axes.plot(x, y, color=colour, marker=marker, markersize=4.5, linewidth=1.2 * is_joined, label=label or None)
    if not np.isfinite(y).any():
        axes.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
    if (high > low).any():
        axes.errorbar(x, y, np.maximum([y - low, high - y], 0), fmt="none", color=colour, capsize=2, linewidth=0.8)
    axes.plot(x[is_bound], high[is_bound], color=colour, **_BOUND)
    return bool(is_bound.any())


def _dress(
    axes: Axes, key: str, values: list[Any], places: dict[str, float], quantity: str, points: Sequence[Point]
) -> None:
    in_decibels = all(str(value).endswith("db") for value in values)
    axes.set(xlabel=axis_label(key) + " (dB)" * in_decibels, ylabel=quantity_label(quantity, points))
    if not _all_finite(values):
        axes.set_xticks(list(places.values()), map(literal, places), rotation=30 * (len(places) > 6))
    elif all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if quantity in ("ber", "fer"):
        axes.set_yscale("log")
        # One trial's lower end can be so near 0 that it would flatten the picture; it runs off the bottom.
        lowest = min(
            (value or high for value, _, high in (estimate(p, quantity) for p in points) if value >= 0), default=1
        )
        axes.set_ylim(max(axes.get_ylim()[0], lowest / 100), min(axes.get_ylim()[1], 1.3))
        axes.grid(which="minor", color="0.94")
    elif not quantity.endswith(("_db", "_dbm")):
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax or 1)
    axes.grid(color="0.85")
    axes.set_axisbelow(True)


def _all_finite(values: list[Any]) -> bool:
    """Gains in decibels and linear ones share no scale."""
    has_one_unit = len({str(value).endswith("db") for value in values}) == 1
    return has_one_unit and all(x is not None and math.isfinite(x) for x in map(number, values))
