"""`relaysim plot`, `export` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from sim.cli.options import AsJson, Plugins, Size, Title, overrides_of
from sim.cli.terminal import complain, print_json

StorePath = Annotated[Path, typer.Argument(metavar="STORE", help="The file of a sweep's or a threshold's --store.")]
Filters = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Keep only the points with this value. Repeatable."),
]
Kind = Annotated[str | None, typer.Option(metavar="sweep|threshold", help="Which results, if the store has both.")]


def plot(
    store: StorePath,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .svg or .pdf file.  [default: the store's name, .png]")
    ] = None,
    against: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="The horizontal axis; give two for a map.")
    ] = None,
    quantity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ber, fer, throughput, goodput, delay, delay_p95, drops, drop_rate, occupancy, age, energy or a"
            " measure; for thresholds, snr_db, ebn0_db or power_dbm.",
        ),
    ] = None,
    distribution: Annotated[
        bool, typer.Option("--distribution", help="Draw a measure's distribution function at each point.")
    ] = False,
    approximation: Annotated[
        bool, typer.Option("--approximation", help="Add the scheme's formula to BER curves.")
    ] = False,
    limit: Annotated[bool, typer.Option(help="Mark the capacity limit on error-rate curves.")] = True,
    title: Title = None,
    size: Size = "screen",
    kind: Kind = None,
    filters: Filters = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Draw a store's curves or maps. What is not given follows from the keys that were varied."""
    from sim.output.pictures import plotting

    out = out or store.with_name(f"{store.stem}.png")
    plotting.plot(
        store,
        out,
        against=against,
        quantity=quantity,
        distribution=distribution,
        approximation=approximation,
        limit=limit,
        title=title,
        size=size,
        where=overrides_of(filters),
        kind=kind,
    )
    _say_where(out, as_json)


def export(
    store: StorePath,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .json or .mat file.  [default: CSV on standard output]")
    ] = None,
    kind: Kind = None,
    filters: Filters = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Write a store's results as a table."""
    from sim.output import exporting
    from sim.output.tables import as_csv
    from sim.store.selection import select

    if out:
        exporting.export(store, out, where=overrides_of(filters), kind=kind)
        _say_where(out, as_json)
    elif as_json:
        print_json([point.to_dict() for point in select(store, overrides_of(filters), kind)])
    else:
        print(as_csv(exporting.columns_of(select(store, overrides_of(filters), kind))), end="")


def report(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="The --out folder of a run or of a reproduction, or a store.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: report.html in the folder, or the store's name, .html]"),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    filters: Filters = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Write one self-contained web page of a run, a store or a reproduction."""
    from sim.output.reports import reporting

    out = out or (source / "report.html" if source.is_dir() else source.with_name(f"{source.stem}.html"))
    reporting.report(source, out, title=title, where=overrides_of(filters))
    _say_where(out, as_json)


def _say_where(out: Path, as_json: bool) -> None:
    if as_json:
        print_json({"wrote": str(out)})
    else:
        complain("wrote", str(out))
