"""From results to the picture that suits them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.basics.errors import InputError, did_you_mean
from sim.basics.files import check_output, guarding
from sim.basics.naming import value_text
from sim.output.formats import PICTURE_FORMATS
from sim.output.pictures.curves import draw_curves
from sim.output.pictures.labels import number, value_at
from sim.output.pictures.maps import draw_map
from sim.output.pictures.style import Canvas, save_figure
from sim.scenario.reading.spelling import canonical_key
from sim.store.points import SweepPoint
from sim.store.selection import Point, Results, keys_of, select

_QUANTITIES = (
    *("ber", "fer", "throughput", "goodput", "delay", "energy"),
    *("delay_p95", "drops", "drop_rate", "occupancy", "age"),
)


def plot(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    *,
    against: str | Sequence[str] | None = None,
    quantity: str | Sequence[str] | None = None,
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
    goodput, delay or age; for thresholds, snr_db, ebn0_db or power_dbm. Both follow from the varied keys if they are
    not given. Each flow gets a curve. `where` and `kind` are those of `export`. `approximation` adds the scheme's own
    formula to BER curves, and `limit` the capacity limit.

    `size` is "screen", or a journal's "column" or "page". `title=""` leaves the title out. With `axes` it draws into
    those, and gives their figure.
    """
    canvas, points = Canvas(axes, size, title), select(results, where, kind)
    if path is not None:
        with guarding(results):
            check_output(Path(path), PICTURE_FORMATS)
    if not any(point.scenario for point in points):
        raise InputError("every chosen point was skipped, so there is nothing to draw")
    keys = [canonical_key(key) for key in _listed(against)] or _natural_axes(points)
    points = _along(points, keys)
    if approximation and all(getattr(point, "approximate_ber", None) is None for point in points):
        raise InputError("--approximation: there is no formula for these points; disc and sir over AWGN have one")
    quantities = _quantities(points, [name.lower() for name in _listed(quantity)], keys)
    if set(quantities) <= {"ber", "fer", "goodput", "delay"}:
        points = [own for point in points for own in _by_flow(point)]
    with canvas.themed():
        panels = (
            draw_curves(canvas, points, keys[0], quantities, approximation, limit)
            if len(keys) == 1
            else draw_map(canvas, points, keys, quantities[0])
        )
        genies = dict.fromkeys(f"genie: {genie}" for point in points for genie in point.genies)
        is_shared = all(point.genies for point in points if point.scenario)
        figure = canvas.finished(panels, caveat=", ".join(genies) if is_shared else "")
    if path is not None:
        save_figure(figure, Path(path))
    return figure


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


def _quantities(points: list[Point], asked: list[str], keys: list[str]) -> list[str]:
    is_sweep = isinstance(points[0], SweepPoint)
    levels = ("snr_db", "ebn0_db", "power_dbm")
    has_budget = all("budget" in point.scenario for point in points if point.scenario)
    allowed = _QUANTITIES if is_sweep else levels[::-1] if has_budget else levels[:2]
    for name in (
        name for name in asked if is_sweep and name in allowed and all(getattr(p, name) is None for p in points)
    ):
        raise InputError(f"--quantity {name}: it is measured only with traffic, or for a protocol that reacts")
    if wrong := [name for name in asked if name not in allowed]:
        raise InputError(f"--quantity must be one of {', '.join(allowed)} for these results, not {wrong[0]}")
    if len(asked) > 1 and len(keys) > 1:
        raise InputError("a map shows one --quantity")
    has_ber = [getattr(point, "has_ber", True) for point in points if point.scenario]
    if "ber" in asked and not any(has_ber):
        raise InputError("--quantity ber: the ideal code has wrong frames but no wrong bits; choose fer")
    if is_sweep and not asked and all(point.sampling == "importance" for point in points):
        return ["fer"]  # Their precision was chosen for it.
    if is_sweep and not asked and keys == ["traffic.load"]:
        return ["delay"]
    if (
        is_sweep
        and not asked
        and not any(getattr(point, "frame_errors", 0) for point in points)
        and all(getattr(p, "drops", None) is not None for p in points if p.scenario)
    ):
        return ["goodput"]
    return asked or (["throughput", "delay"] if is_sweep and keys == ["frames"] else [allowed[not all(has_ber)]])
