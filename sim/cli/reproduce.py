"""`relaysim reproduce`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sim.basics.errors import InputError
from sim.cli.options import AsJson
from sim.cli.sweep import Scheduler, Workers, show_outcome
from sim.cli.terminal import complain, notices, print_json, progress_bar
from sim.output.text import table

if TYPE_CHECKING:
    from sim.output.ledger import Entry


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]", help="ir-cstc, ir-dst, disc, ir-stc, seccc, codes or surface.  [default: all]"
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer frames and points, and wider uncertainties.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the pictures and the ledger.")] = Path("reproduction"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: results.db in DIR]")] = None,
    matrices: Annotated[Path | None, typer.Option(metavar="DIR", help="For codes: AFF3CT's alist files.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", hidden=True)] = None,
    as_json: AsJson = False,
) -> None:
    """Run the papers' experiments, and set each claim beside its measurement.

    The exit status is 1 if a claim is not reached, or differs other than as a known miss within its range.
    """
    if settings:
        raise InputError("--set: a reproduction keeps to the papers' settings; use sweep for others")
    from sim.papers import reproducing

    def work() -> Sequence["Entry"]:
        with notices(), progress_bar("percent", 100) as progress:
            return reproducing.reproduce(
                paper,
                quick=quick,
                out=out,
                workers=workers,
                scheduler=scheduler,
                store=store,
                progress=progress,
                matrices=matrices,
            )

    def show(entries: Sequence["Entry"]) -> None:
        print_json(list(map(asdict, entries))) if as_json else print(_ledger(entries))

    entries = show_outcome(work, show, can_resume=True)
    complain("wrote", f"{out}; `relaysim report {out}` makes a page of it")
    if surprises := [entry for entry in entries if entry.is_surprise]:
        for entry in surprises:
            complain("error", f"{entry.name}, {entry.figure}: {entry.claim}: {entry.verdict}{entry.known_miss}")
        raise typer.Exit(1)


def _ledger(entries: Sequence["Entry"]) -> str:
    from sim.output.ledger import HEADINGS, genie_note, summary_of

    parts = []
    for paper in dict.fromkeys(entry.paper for entry in entries):
        own = [entry for entry in entries if entry.paper == paper]
        reasons: dict[str, list[str]] = {}
        for entry in own:
            if entry.reason:
                reasons.setdefault(entry.reason, []).append(entry.figure)
        notes = [f"Known miss in {', '.join(dict.fromkeys(figures))}: {reason}" for reason, figures in reasons.items()]
        notes += filter(None, [genie_note(own)])
        parts.append("\n".join([paper, table([HEADINGS, *(entry.cells for entry in own)], left_columns=2), *notes]))
    return "\n\n".join([*parts, summary_of(entries)])
