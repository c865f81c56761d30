"""A sweep's progress: a live table in a terminal or a notebook, and a line now and then in a log file.

It gives no time left, because the points that are still to come can take thousands of times as long as those before.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.live import Live
from rich.text import Text

from sim.basics.seam import in_a_notebook
from sim.output.point_tables import text_table
from sim.output.text import error_console
from sim.sweeps.driver import Study

Studies = Sequence[Study[Any]]

_FIRST_LINE_SECONDS, _SECONDS_BETWEEN_LINES = 2, 10
_ROWS_IN_A_NOTEBOOK = 10
_ADVICE = "Some points find too few errors within their limits. {} would find them much sooner."


@contextmanager
def watching() -> Iterator[Callable[[Studies], None]]:
    """Give a function to call with the studies."""
    began, is_notebook = time.monotonic(), in_a_notebook()
    advice, needs_weights = _ADVICE.format('sampling="importance"' if is_notebook else "--sampling importance"), False
    with _notebook_screen() if is_notebook else _terminal_screen() as (show, rows):

        def watch(studies: Studies) -> None:
            nonlocal needs_weights
            shares = [study.share_done for study in studies]
            is_news = not needs_weights and any(study.needs_weights for study in studies)
            needs_weights |= is_news
            if is_news and not rows:
                print(f"note: {advice}", file=sys.stderr)
            wanted = [(study, share) for study, share in zip(studies, shares, strict=True) if rows and study.is_wanted]
            lines = [_rows(wanted, rows)] if rows else []
            show(
                "\n".join([*lines, _status(shares, time.monotonic() - began), *[advice] * (needs_weights and rows > 0)])
            )

        yield watch
    if needs_weights and rows:
        print(f"note: {advice}", file=sys.stderr)


@contextmanager
def _terminal_screen() -> Iterator[tuple[Callable[[str], None], int]]:
    """A function that shows a text, and the rows that it has room for."""
    console, next_line = error_console(), time.monotonic() + _FIRST_LINE_SECONDS

    def log(text: str) -> None:
        nonlocal next_line
        if time.monotonic() >= next_line:
            next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
            print(text, file=sys.stderr)

    if not console.is_terminal:
        yield log, 0
        return
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield (
            lambda text: live.update(Text(text, no_wrap=True, overflow="ellipsis"), refresh=True),
            max(console.height - 5, 1),
        )


@contextmanager
def _notebook_screen() -> Iterator[tuple[Callable[[str], None], int]]:
    """After an interruption the last table stays."""
    handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)
    yield lambda text: handle.update({"text/plain": text}, raw=True), _ROWS_IN_A_NOTEBOOK
    handle.update({"text/plain": ""}, raw=True)


def _rows(studies: list[tuple[Study[Any], float]], rows: int) -> str:
    newest = max((index for index, (_, share) in enumerate(studies) if share > 0), default=0)
    first = max(0, min(newest + 3, len(studies)) - rows)
    return text_table([study.result() for study, _ in studies[first : first + rows]]).replace("unfinished", "")


def _status(shares: list[float], seconds: float) -> str:
    clock = timedelta(seconds=round(seconds))
    if not any(shares):
        return f"{clock}: waiting for the first batch (a first run compiles its kernels)"
    running = ", ".join(f"{share:.0%}" for share in shares if 0 < share < 1)
    return f"{clock}: {shares.count(1):,} of {len(shares):,} points done" + f"; under way: {running}" * bool(running)
