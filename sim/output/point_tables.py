"""Sweeps and thresholds as tables for people to read."""

from collections.abc import Sequence
from html import escape

from sim.basics.naming import short_keys, value_text
from sim.output.text import table
from sim.store.points import SweepPoint, ThresholdPoint
from sim.store.quantities import FIELDS, OF_A_MEASURE
from sim.store.selection import Point, telling_keys

_MOST_FLOWS = 4
_BRIEF_ROWS, _HTML_ROWS = 8, 40


def results_table(points: Sequence[Point]) -> str:
    return "\n".join([text_table(points), *_remarks(points)])


def text_table(points: Sequence[Point]) -> str:
    return table(_rows(points, len(points)), left_columns=0)


def brief_table(points: Sequence[Point]) -> str:
    return table(_rows(points, _BRIEF_ROWS), left_columns=0) + _count(points, _BRIEF_ROWS, "\n") if points else "[]"


def html_table(points: Sequence[Point]) -> str:
    if not points:
        return "<p>No points</p>"
    headings, *rows = ([escape(cell) for cell in row] for row in _rows(points, _HTML_ROWS))
    head = "".join(f"<th>{cell}</th>" for cell in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    remarks = "<br>".join(map(escape, _remarks(points)[:_BRIEF_ROWS])) + _count(points, _HTML_ROWS, "<br>")
    # Jupyter's classes that keep a user's dollar signs from being read as mathematics.
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><small>{remarks}</small>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{whole}</div>'


def _count(points: Sequence[Point], most: int, new_line: str) -> str:
    return f"{new_line}{len(points):,} points in all" * (len(points) > most)


def _remarks(points: Sequence[Point]) -> list[str]:
    notes = [f"{_where(point)}{point.note}" for point in points if point.note]
    is_counted = any(getattr(point, "metric", None) != "exit" for point in points)
    legend = ["Intervals are 95%, from independent timelines."] * is_counted
    if any(point.sampling == "importance" for point in points):
        legend.append("Importance sampling: the rates are weighted. Raw counts are of frames that met weakened fades.")
    genies = dict.fromkeys(f"Genie in force: {genie}" for point in points for genie in point.genies)
    idealisations = dict.fromkeys(line for point in points for line in point.idealisations)
    return [*legend, *genies, *idealisations, *notes]


def _rows(points: Sequence[Point], most: int) -> list[list[str]]:
    """The headings, and at most that many of the first and the last points."""
    is_cut = len(points) > most
    points = [*points[: most // 2], *points[-most // 2 :]] if is_cut else points
    places = telling_keys(points, fewest=True)
    names = short_keys(places)
    is_timed = any(getattr(point, "drops", None) is not None for point in points)
    cells = [
        _rate_cells(point, is_timed) if isinstance(point, SweepPoint) else _threshold_cells(point) for point in points
    ]
    headings = list(dict.fromkeys(heading for own in cells for heading in own))
    rows = [
        [
            *("-" if value is None else value_text(value) for value in values),
            *(own.get(name, "-") for name in headings),
            point.stop,
        ]
        for point, own, *values in zip(points, cells, *places.values(), strict=True)
    ]
    rows[most // 2 : most // 2] = [["…"] * len(rows[0])] * is_cut
    return [[*names.values(), *headings, "stop"], *rows]


def _rate_cells(point: SweepPoint, is_timed: bool) -> dict[str, str]:
    cells = {
        "frames sent": f"{point.frames:,}",
        "wrong" + " (raw)" * (point.sampling != "plain"): f"{point.frame_errors:,}",
    }
    for name, rate, interval in (("BER", point.ber, point.ber_interval), ("FER", point.fer, point.fer_interval)):
        if interval is None:
            continue
        low, high = interval
        cells[name] = "-" if not point.frames else f"{rate:.2e}" if rate else f"< {high:.1e}"
        cells[f"{name} interval"] = f"{low:.2e} to {high:.2e}" if rate else "-"
    if is_timed:
        for name in ("goodput", "delay", *("delay_p95", "occupancy", "age") * bool(point.occupancy)):
            value, interval = getattr(point, name), getattr(point, f"{name}_interval", None)
            reach = f" ± {(interval[1] - value) / value:.1%}" if interval and value else ""
            cells[name] = "-" if value is None else f"{value:.4g}{reach}"
        cells |= {"drops": f"{point.drops:,}"} if point.drops else {}
    for name, measure in point.measures.items():
        reach = f" ± {(measure.interval[1] - measure.interval[0]) / 2:.2g}" if measure.interval else ""
        cells[OF_A_MEASURE * (name in FIELDS) + name] = "-" if measure.mean is None else f"{measure.mean:.4g}{reach}"
        cells |= {} if measure.theory is None else {f"{name} in theory": f"{measure.theory:.4g}"}
    for flow in point.flows if 1 < len(point.flows) <= _MOST_FLOWS else ():
        cells[f"FER {' to '.join(flow.between)}"] = f"{flow.fer:.2e}"
    for name, exact in (("BER", point.theory_ber), ("FER", point.theory_fer)):
        cells |= {} if exact is None else {f"{name} in theory": f"{exact:.2e}"}
    return cells


def _threshold_cells(point: ThresholdPoint) -> dict[str, str]:
    has_budget, shift = "budget" in (point.scenario or {}), (point.power_dbm or 0) - (point.snr_db or 0)
    low, high = (_decibels(end if end is None or not has_budget else end + shift) for end in point.snr_interval)
    return {
        f"{'dBm' if has_budget else 'SNR'} for {point.goal}": _decibels(
            point.power_dbm if has_budget else point.snr_db
        ),
        "interval": f"{low} to {high}" if any(end is not None for end in point.snr_interval) else "-",
        "Eb/N0": _decibels(point.ebn0_db),
        "bottleneck": point.bottleneck or "-",
        "probes": str(len(point.probes)),
    }


def _decibels(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _where(point: Point) -> str:
    names = short_keys(point.params)
    return ", ".join(f"{name} = {value_text(point.params[key])}" for key, name in names.items()) + ": " * bool(names)
