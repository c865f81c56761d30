"""Results as CSV, JSON or a MATLAB file."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sim.basics.files import check_output, guarding
from sim.output.formats import TABLE_FORMATS
from sim.output.tables import write_table
from sim.store.selection import Point, Results, keys_of, select


def export(
    results: Results,
    path: str | os.PathLike[str],
    *,
    where: Mapping[str, Any] | None = None,
    kind: str | None = None,
) -> None:
    """Write a store's results, or a list of them, in the format that the file's name ends in.

    `where` keeps the points with the given values, and `kind` is "sweep" or "threshold" where there are both.
    """
    points = select(results, where, kind)
    with guarding(results):
        check_output(Path(path), TABLE_FORMATS)
    write_table(Path(path), columns_of(points), [point.to_dict() for point in points])


def columns_of(points: Sequence[Point]) -> dict[str, list[Any]]:
    """The keys that tell the points apart, and then what was measured."""
    described = [keys_of(point) for point in points]
    possible = [keys for point, keys in zip(points, described, strict=True) if point.scenario]
    varied = {key: None for point in points for key in point.params}
    every_key = {key: None for keys in possible for key in keys}
    varied |= {key: None for key in every_key if len({str(keys.get(key)) for keys in possible}) > 1}
    # As a scenario key, `frames` is the N of one timeline; as a count, it is all that were sent.
    names = {key: "timeline_frames" if key == "frames" else key for key in varied}
    rows = [
        {name: keys.get(key) for key, name in names.items()} | _measured(point)
        for point, keys in zip(points, described, strict=True)
    ]
    return {name: [row.get(name) for row in rows] for name in {name: None for row in rows for name in row}}


def _measured(point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in point.to_dict().items():
        if name.endswith("_interval"):
            row |= {
                name.replace("interval", end): number
                for end, number in zip(("low", "high"), value or (None, None), strict=True)
            }
        elif name == "flows":
            measures = ("frames", "frame_errors", "ber", "fer", "goodput", "delay") if len(value) > 1 else ()
            row |= {f"{flow['from']}_to_{flow['to']}_{each}": flow[each] for flow in value for each in measures}
        elif name == "relays":
            row |= {f"{relay}_{rate}": counts[rate] for relay, counts in value.items() for rate in ("ber", "fer")}
        elif name in ("genies", "warnings", "idealisations"):
            row[name] = " ".join(value)
        elif name not in ("params", "scenario", "probes", "options", "has_ber") and not (
            value is None and name in point.params
        ):
            row[name] = value
    return row
