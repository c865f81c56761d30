"""Results as CSV, JSON, a MATLAB file or a pandas table."""

import os
import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from sim.basics.files import check_output, guarding
from sim.output.formats import TABLE_FORMATS
from sim.output.tables import write_table
from sim.runs.measures.measure import QUANTILES
from sim.store.quantities import FIELDS, OF_A_MEASURE
from sim.store.selection import Point, Results, select, telling_keys

_TEXTS = "label", "note", "bottleneck"
_NO_COLUMNS = "params", "scenario", "probes", "options", "has_ber", "measures", "function"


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
    # As a scenario key, `frames` is the N of one timeline; as a count, it is all that were sent.
    places = {"timeline_frames" if key == "frames" else key: values for key, values in telling_keys(points).items()}
    rows = [_row(point, {key: values[index] for key, values in places.items()}) for index, point in enumerate(points)]
    return {name: [row.get(name) for row in rows] for name in {name: None for row in rows for name in row}}


def _row(point: Point, place: dict[str, Any]) -> dict[str, Any]:
    """A user's name that is taken already gets a prefix."""
    measured = _measured(point)
    if point.function:
        is_taken = {name: name in measured and name not in ("snr_db", "ebn0_db", "power_dbm") for name in place}
        place = {
            f"params.{name}" if is_taken[name] and name in point.params else name: own for name, own in place.items()
        }
        measured |= {name: own for name, own in place.items() if name in point.params}
    row = place | measured
    for name, measure in getattr(point, "measures", {}).items():
        own = dict(zip(("", "_low", "_high"), (measure.mean, *(measure.interval or (None, None))), strict=True))
        own |= {"_count": measure.count, "_theory": measure.theory}
        own |= {f"_p{100 * float(share):02.0f}": measure.quantiles.get(share) for share in QUANTILES}
        prefix = OF_A_MEASURE if name in FIELDS or any(name + ending in row for ending in own) else ""
        row |= {prefix + name + ending: value for ending, value in own.items()}
    return row


def data_frame(points: Sequence[Point]) -> Any:
    """A gain or a power in decibels is a plain number in its own column, and its decibels have one more."""
    columns: dict[str, Any] = {}
    for name, values in columns_of(points).items():
        columns |= _as_numbers(name, values)
    return pandas().DataFrame(columns)


def pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None


def _as_numbers(name: str, values: list[Any]) -> dict[str, Any]:
    known = [value for value in values if value is not None]
    found = [re.fullmatch(r"(-?inf|-?[\d.]+(?:e[-+]?\d+)?) ?db", str(value).lower()) for value in known]
    is_numeric = all(match or type(value) in (int, float) for match, value in zip(found, known, strict=True))
    if name in _TEXTS or not is_numeric or not (any(found) or len(known) < len(values)):
        return {name: values}
    is_in_db = np.array([str(value).lower().endswith("db") for value in values])
    numbers = np.array([np.nan if value is None else float(str(value).lower().removesuffix("db")) for value in values])
    if not is_in_db.any():
        return {name: numbers}
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        linear, decibels = np.where(is_in_db, 10 ** (numbers / 10), numbers), 10 * np.log10(numbers)
    return {name: linear, f"{name}_db": np.where(is_in_db, numbers, decibels)}


def _measured(point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in point.to_dict().items():
        if name.endswith("_interval"):
            row |= {
                name.replace("interval", end): number
                for end, number in zip(("low", "high"), value or (None, None), strict=True)
            }
        elif name == "flows":
            errors = "raw_frame_errors" if point.sampling == "importance" else "frame_errors"
            measures = ("frames", errors, "ber", "fer", "goodput", "delay") if len(value) > 1 else ()
            row |= {f"{flow['from']}_to_{flow['to']}_{each}": flow[each] for flow in value for each in measures}
        elif name == "relays":
            row |= {f"{relay}_{rate}": counts[rate] for relay, counts in value.items() for rate in ("ber", "fer")}
        elif name in ("genies", "warnings", "idealisations"):
            row[name] = " ".join(value)
        elif name not in _NO_COLUMNS and not (value is None and name in point.params):
            row[name] = value
    # Under their plain names, raw counts would invite a division by `frames`.
    is_raw = point.sampling == "importance"
    return {
        name: value for name, value in row.items() if not (is_raw and name.endswith("_errors") and "raw_" not in name)
    }
