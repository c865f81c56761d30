"""From results to the picture that suits them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sim.basics.errors import InputError, did_you_mean
from sim.basics.files import check_output, guarding
from sim.basics.naming import value_text
from sim.output.formats import PICTURE_FORMATS
from sim.output.pictures.curves import curves_figure
from sim.output.pictures.labels import literal, number, value_at
from sim.output.pictures.maps import map_figure
from sim.output.pictures.style import save_figure
from sim.scenario.spelling import canonical_key
from sim.store.points import SweepPoint
from sim.store.selection import Point, Results, keys_of, select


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
) -> Figure:
    """Draw a store's results, or a list of them; save them if there is a `path` (.png, .svg or .pdf).

    `against` is one scenario key for curves, or two for a map. `quantity` is ber, fer, throughput, goodput, delay or
    energy; for thresholds, snr_db or ebn0_db. Both follow from the varied keys if they are not given. `where` and
    `kind` are those of `export`. `approximation` adds the scheme's own formula to BER curves, and `limit` the
    capacity limit.
    """
    points = select(results, where, kind)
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
    figure = (
        curves_figure(points, keys[0], quantities, approximation, limit)
        if len(keys) == 1
        else map_figure(points, keys, quantities[0])
    )
    genies = dict.fromkeys(f"genie: {genie}" for point in points for genie in point.genies)
    if title is None and all(point.genies for point in points if point.scenario):
        title = ", ".join(genies)
    if title:
        figure.suptitle(literal(title), fontsize=11)
    if path is not None:
        save_figure(figure, Path(path))
    return figure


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
    for key in ("snr_db", "ebn0_db", "frames"):
        if key in varied:
            return [key]
    for key in numeric:
        if key.endswith(".x") and f"{key[:-1]}y" in numeric:
            return [key, f"{key[:-1]}y"]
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
    allowed = ("ber", "fer", "throughput", "goodput", "delay", "energy") if is_sweep else ("snr_db", "ebn0_db")
    if wrong := [name for name in asked if name not in allowed]:
        raise InputError(f"--quantity must be one of {', '.join(allowed)} for these results, not {wrong[0]}")
    if len(asked) > 1 and len(keys) > 1:
        raise InputError("a map shows one --quantity")
    has_ber = [getattr(point, "has_ber", True) for point in points if point.scenario]
    if "ber" in asked and not any(has_ber):
        raise InputError("--quantity ber: the ideal code has wrong frames but no wrong bits; choose fer")
    return asked or (["throughput", "delay"] if is_sweep and keys == ["frames"] else [allowed[not all(has_ber)]])
