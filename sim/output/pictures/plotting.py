"""From results to the picture that suits them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.basics.errors import InputError, did_you_mean, warn
from sim.basics.files import check_output, guarding
from sim.basics.naming import value_text
from sim.output.formats import PICTURE_FORMATS
from sim.output.pictures.curves import draw_curves
from sim.output.pictures.distributions import draw_distributions
from sim.output.pictures.labels import number, value_at
from sim.output.pictures.maps import draw_map
from sim.output.pictures.style import Canvas, save_figure
from sim.scenario.reading.spelling import canonical_key
from sim.store.points import SweepPoint
from sim.store.quantities import OF_A_MEASURE, measure_in, quantity_named, why_missing
from sim.store.selection import Point, Results, keys_of, select


def plot(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    *,
    against: str | Sequence[str] | None = None,
    quantity: str | Sequence[str] | None = None,
    distribution: bool = False,
    approximation: bool = False,
    limit: bool = True,
    title: str | None = None,
    where: Mapping[str, Any] | None = None,
    kind: str | None = None,
    size: str = "screen",
    axes: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw a store's results, or a list of them; save them if there is a `path` (.png, .svg or .pdf).

    `against` is one scenario key for curves, or two for a map. `quantity` is a field of the points, such as ber, fer,
    goodput, delay or age, or the name of a measure; for thresholds, snr_db, ebn0_db or power_dbm. Both follow from the
    varied keys if they are not given. Each flow gets a curve. `where` and `kind` are those of `export`.

    `distribution` draws a measure's distribution function at each point. `approximation` adds the scheme's own formula
    to BER curves, and `limit` the capacity limit.

    `size` is "screen", or a journal's "column" or "page". `title=""` leaves the title out. With `axes` it draws into
    those, and gives their figure.
    """
    canvas, points = Canvas(axes, size, title), select(results, where, kind)
    if path is not None:
        with guarding(results):
            check_output(Path(path), PICTURE_FORMATS)
    if not any(point.scenario for point in points):
        raise InputError("every chosen point was skipped, so there is nothing to draw")
    asked = list(map(quantity_named, _listed(quantity)))
    arguments = {name for point in points if point.function for name in point.params}
    keys = [key if key in arguments else canonical_key(key) for key in _listed(against)]
    if approximation and all(getattr(point, "approximate_ber", None) is None for point in points):
        raise InputError("--approximation: there is no formula for these points; disc and sir over AWGN have one")
    with canvas.themed():
        if distribution:
            panels = _distributions(canvas, points, asked, keys)
        else:
            panels = _curves_or_a_map(canvas, points, asked, keys or _natural_axes(points), approximation, limit)
        genies = dict.fromkeys(f"genie: {genie}" for point in points for genie in point.genies)
        is_shared = all(point.genies for point in points if point.scenario)
        figure = canvas.finished(panels, caveat=", ".join(genies) if is_shared else "")
    if path is not None:
        save_figure(figure, Path(path))
    return figure


def _curves_or_a_map(
    canvas: Canvas, points: list[Point], asked: list[str], keys: list[str], approximation: bool, limit: bool
) -> list[Axes]:
    points = _along(points, keys)
    if len(asked) > 1 and len(keys) > 1:
        raise InputError(f"a map shows one --quantity; for curves, give --against {keys[0]} or --against {keys[1]}")
    sweep_points = [point for point in points if isinstance(point, SweepPoint)]
    quantities = _of_a_sweep(sweep_points, asked, keys) if sweep_points else _of_thresholds(points, asked)
    if set(quantities) <= {"ber", "fer", "goodput", "delay"}:
        points = [own for point in points for own in _by_flow(point)]
    if len(keys) == 1:
        return draw_curves(canvas, points, keys[0], quantities, approximation, limit)
    return draw_map(canvas, points, keys, quantities[0])


def _distributions(canvas: Canvas, points: list[Point], asked: list[str], keys: list[str]) -> list[Axes]:
    measured = [point for point in points if isinstance(point, SweepPoint) and point.measures]
    if not measured:
        raise InputError("--distribution: these results have no measures; set the key measures, or record your own")
    if keys:
        raise InputError("--distribution has the measure's values on its axis, so it takes no --against")
    names = _measures_in(measured)
    quantities = [OF_A_MEASURE + name.removeprefix(OF_A_MEASURE) for name in asked or names[:1]]
    for name in (name for quantity in quantities if (name := measure_in(quantity)) not in names):
        raise InputError(f"--distribution is for a measure, and {name} is none; there are {', '.join(names)}")
    return draw_distributions(canvas, measured, quantities)


def _by_flow(point: Point) -> list[Point]:
    """A flow's own values stand in a point of their own. Two-way relaying's flows are one exchange, and stay so."""
    if not isinstance(point, SweepPoint) or len(point.flows) < 2 or "flows" not in (point.scenario or {})["topology"]:
        return [point]
    unknown: dict[str, Any] = dict.fromkeys(["ber_interval", "goodput_interval", "delay_interval"])
    return [
        replace(
            point,
            **{key: value for key, value in vars(flow).items() if key not in ("between", "route")},
            **unknown,
            params=point.params | {"flow": " to ".join(flow.between)},
        )
        for flow in point.flows
    ]


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _natural_axes(points: list[Point]) -> list[str]:
    """The SNR if it varies, or else N, or else the first two numeric keys."""
    values: dict[str, dict[str, Any]] = {}
    for point in points:
        for key, value in point.params.items():
            values.setdefault(key, {})[value_text(value)] = value
    varied = [key for key in values if len(values[key]) > 1]
    numeric = [key for key in varied if key != "label" and None not in map(number, values[key].values())]
    for key in ("snr_db", "ebn0_db", "budget.power_dbm", "traffic.load", "frames"):
        if key in varied:
            return [key]
    for key in numeric:
        for upright in (f"{key[:-1]}{axis}" for axis in "yz"):
            if key.endswith(".x") and upright in numeric:
                return [key, upright]
    return numeric[:2] or varied[:1] or ["snr_db" if isinstance(points[0], SweepPoint) else "scheme.name"]


def _along(points: list[Point], keys: list[str]) -> list[Point]:
    """The points that have a place on these axes."""
    if len(set(keys)) != len(keys) or len(keys) > 2:
        raise InputError("--against takes one key for curves, or two different ones for a map")
    for key in keys:
        placed = [point for point in points if value_at(point, key) is not None]
        if not any(point.scenario for point in placed):
            raise InputError(f"--against {key}: these results have no such key.{did_you_mean(key, keys_of(points[0]))}")
        points = placed
    return points


def _of_thresholds(points: list[Point], asked: list[str]) -> list[str]:
    has_budget = all("budget" in point.scenario for point in points if point.scenario)
    allowed = ("power_dbm", "ebn0_db", "snr_db") if has_budget else ("snr_db", "ebn0_db")
    for name in (name for name in asked if name.lower() not in allowed):
        raise InputError(f"--quantity must be one of {', '.join(allowed)} for these results, not {name}")
    return [name.lower() for name in asked] or [allowed[0]]


def _of_a_sweep(points: list[SweepPoint], asked: list[str], keys: list[str]) -> list[str]:
    measures, has_ber = _measures_in(points), [point.has_ber for point in points if point.scenario]
    for quantity in asked:
        if (name := measure_in(quantity)) is not None:
            is_there = name in measures
        else:
            is_there = any(has_ber) if quantity == "ber" else any(getattr(p, quantity) is not None for p in points)
        if not is_there:
            raise InputError(f"--quantity {quantity}: {why_missing(quantity, measures)}")
        if name is None and quantity in measures:
            warn(f"{quantity} is the result's own here; for your measure of that name, write {OF_A_MEASURE}{quantity}")
    if asked:
        return asked
    if chosen := [name for point in points for name in (point.scenario or {}).get("measures", ())]:
        return chosen[:1]
    if all(point.sampling == "importance" for point in points):
        return ["fer"]  # Their precision was chosen for it.
    if keys == ["traffic.load"]:
        return ["delay"]
    if not any(point.frame_errors for point in points) and all(p.drops is not None for p in points if p.scenario):
        return ["goodput"]
    return ["throughput", "delay"] if keys == ["frames"] else ["ber" if all(has_ber) else "fer"]


def _measures_in(points: Sequence[SweepPoint]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point.measures))
