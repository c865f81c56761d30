"""Results go to standard output; progress and complaints go to standard error."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from sim.basics import strict_json
from sim.basics.errors import InputWarning
from sim.output.text import error_console

_LINES_OF_PROGRESS = 10


def complain(kind: str, message: str) -> None:
    print(f"{kind}: {message}", file=sys.stderr)


def print_json(document: Any) -> None:
    print(strict_json.dumps(document))


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning once, as a plain line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain("warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


@contextmanager
def notices() -> Iterator[None]:
    """Say so if a kernel has to be compiled."""
    from numba.core import event

    class FirstCompilation(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                complain("note", "compiling kernels for this machine; later runs reuse them")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompilation()):
        yield


@contextmanager
def progress_bar(unit: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function that takes how many are done. A log file gets a few plain lines in place of a bar."""
    console = error_console()
    if not console.is_terminal:
        every, shown = -(-total // _LINES_OF_PROGRESS), {0}

        def show(done: int) -> None:
            if done // every not in shown:
                shown.add(done // every)
                print(f"{done}/{total} {unit}", file=sys.stderr)

        yield show
        return
    columns = BarColumn(), MofNCompleteColumn(), TextColumn(unit), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(unit, total=total)
        yield lambda done: bar.update(task, completed=done)
