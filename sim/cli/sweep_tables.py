"""Sweeps and thresholds as text, while they run and when they end."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.live import Live
from rich.text import Text

from sim.basics.naming import short_keys, value_text
from sim.cli.terminal import error_console, table
from sim.store.points import SweepPoint, ThresholdPoint
from sim.store.selection import Point
from sim.sweeps.driver import Study

_SECONDS_BETWEEN_LINES = 10
_MOST_FLOWS = 4


def results_table(points: Sequence[Point]) -> str:
    notes = [f"{_where(point)}{point.note}" for point in points if point.note]
    is_counted = any(getattr(point, "metric", None) != "exit" for point in points)
    legend = ["Intervals are 95%, from independent timelines."] * is_counted
    genies = dict.fromkeys(f"Genie in force: {genie}" for point in points for genie in point.genies)
    idealisations = dict.fromkeys(line for point in points for line in point.idealisations)
    return "\n".join([_table(points), *legend, *genies, *idealisations, *notes])


@contextmanager
def live_table() -> Iterator[Callable[[Sequence[Study[Any]]], None]]:
    """Give a function to call with the studies. A log file gets a line now and then in place of the table."""
    console, began = error_console(), time.monotonic()
    if not console.is_terminal:
        next_line = began + 2

        def log(studies: Sequence[Study[Any]]) -> None:
            nonlocal next_line
            if time.monotonic() >= next_line:
                next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
                print(_status([study.share_done for study in studies], began), file=sys.stderr)

        yield log
        return

    def draw(studies: Sequence[Study[Any]]) -> None:
        shares, rows = [study.share_done for study in studies], max(console.height - 4, 1)
        newest = max((index for index, share in enumerate(shares) if 0 < share < 1), default=0)
        first = max(0, min(newest + 3, len(studies)) - rows)
        shown = _table([study.result() for study in studies[first : first + rows]]).replace("unfinished", "")
        live.update(Text(f"{shown}\n{_status(shares, began)}", no_wrap=True, overflow="ellipsis"), refresh=True)

    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield draw


def _status(shares: list[float], began: float) -> str:
    elapsed, done = time.monotonic() - began, sum(shares) / len(shares)
    if not done:
        return f"{_clock(elapsed)}: waiting for the first batch (a first run compiles its kernels)"
    left = _clock(min(elapsed * (1 - done) / done, 1e8))
    return f"{_clock(elapsed)}: {shares.count(1)} of {len(shares)} points done, about {left} left"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def _table(points: Sequence[Point]) -> str:
    names = short_keys(points[0].params)
    is_timed = any(getattr(point, "drops", None) is not None for point in points)
    cells = [
        _rate_cells(point, is_timed) if isinstance(point, SweepPoint) else _threshold_cells(point) for point in points
    ]
    headings = list(dict.fromkeys(heading for own in cells for heading in own))
    rows = [
        [*(value_text(point.params[key]) for key in names), *(own.get(name, "-") for name in headings), point.stop]
        for point, own in zip(points, cells, strict=True)
    ]
    return table([[*names.values(), *headings, "stop"], *rows], left_columns=0)


def _rate_cells(point: SweepPoint, is_timed: bool) -> dict[str, str]:
    cells = {"frames sent": f"{point.frames:,}", "wrong": f"{point.frame_errors:,}"}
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
