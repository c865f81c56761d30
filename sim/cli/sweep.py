"""`relaysim sweep`, `threshold` and `replay`."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sim.basics.errors import SweepError, SweepInterrupted
from sim.basics.files import check_output, ensure_folder, guarding
from sim.cli.options import AsJson, Plugins, ScenarioName, Settings, assignments_of, load_scenario, overrides_of
from sim.cli.run import OutFolder, present
from sim.cli.terminal import complain, notices, print_json, progress_bar
from sim.output.formats import PICTURE_FORMATS, TABLE_FORMATS, data_first, is_picture
from sim.sweeps.defaults import FINE_PRECISION, MAX_ERRORS, MAX_FRAMES, MAX_SECONDS, PRECISION, TOLERANCE_DB

if TYPE_CHECKING:
    from sim.sweeps.driver import Study
    from sim.sweeps.grid import GridPoint

Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUES", help="An axis: START:STEP:STOP, end included, or A,B,C. Several make a grid."),
]
Positions = Annotated[Path | None, typer.Option(metavar="CSV", help="A further axis: one row of positions a point.")]
MaxErrors = Annotated[float, typer.Option(metavar="N", help="Stop a point at this many wrong frames.")]
MaxFrames = Annotated[float, typer.Option(metavar="N", help="Stop a point at this many frames.")]
MaxSeconds = Annotated[float, typer.Option(metavar="S", help="Stop a point this long after its first batch.")]
Precision = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="With measures or a --quantity: stop a point once they are known this closely, whatever its errors. With"
        " traffic or a protocol that reacts: stop a point that has no errors once its goodput, delay and age"
        " are known this closely; 0 for never. With --sampling importance: once its FER is."
        f"  [default: {PRECISION}; with importance, about 0.2]",
    ),
]
Sampling = Annotated[
    str,
    typer.Option(metavar="plain|importance", help="importance finds rare errors in quasi-static fading much sooner."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes.  [default: all cores]")]
Scheduler = Annotated[str | None, typer.Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")]
OutFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Also write what `plot` or `export` would. Repeatable.")
]
StoreFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Keep every batch here, and resume from it.")]


def sweep(
    context: typer.Context,
    name: ScenarioName,
    vary: Vary = None,
    positions: Positions = None,
    max_errors: MaxErrors = MAX_ERRORS,
    max_frames: MaxFrames = MAX_FRAMES,
    max_seconds: MaxSeconds = MAX_SECONDS,
    precision: Precision = None,
    quantity: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one that --precision is about, and that --out draws.")
    ] = None,
    min_fer: Annotated[
        float | None, typer.Option(metavar="X", help="End each curve at its first SNR with a FER below this.")
    ] = None,
    sampling: Sampling = "plain",
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFile = None,
    out: OutFiles = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Measure error rates, and any other quantity, on a grid."""
    from sim.store.quantities import quantity_named
    from sim.sweeps.stopping import Limits
    from sim.sweeps.sweeping import sweep_studies

    limits = Limits(_as_given(context, max_errors), max_frames, max_seconds, precision, sampling)
    with notices():
        quantity = None if quantity is None else quantity_named(quantity)
        studies = sweep_studies(_grid(name, vary, positions, settings, sampling, quantity), limits, min_fer, quantity)
        with _written(out, store, quantity) as results:
            results += _conduct(studies, workers, scheduler, store, as_json)


def threshold(
    context: typer.Context,
    name: ScenarioName,
    ber: Annotated[float | None, typer.Option(metavar="X", help="The target bit error rate.")] = None,
    fer: Annotated[float | None, typer.Option(metavar="X", help="The target frame error rate.")] = None,
    quantity: Annotated[str | None, typer.Option(metavar="NAME", help="A measure, goodput, delay and so on.")] = None,
    level: Annotated[float | None, typer.Option(metavar="X", help="The target for that quantity.")] = None,
    vary: Vary = None,
    positions: Positions = None,
    method: Annotated[
        str, typer.Option(metavar="simulation|exit", help="exit: where the EXIT tunnels open.")
    ] = "simulation",
    tolerance_db: Annotated[float, typer.Option(metavar="DB", help="How narrowly to bracket the SNR.")] = TOLERANCE_DB,
    max_errors: MaxErrors = MAX_ERRORS,
    max_frames: MaxFrames = MAX_FRAMES,
    max_seconds: MaxSeconds = MAX_SECONDS,
    precision: Annotated[
        float | None, typer.Option(metavar="SHARE", help=f"Of a --quantity at each SNR.  [default: {FINE_PRECISION}]")
    ] = None,
    sampling: Sampling = "plain",
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFile = None,
    out: OutFiles = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Find the SNR that a target needs, at each point of a grid. The limits hold for each SNR tried."""
    from sim.analysis.exit_thresholds import exit_thresholds
    from sim.analysis.threshold_methods import uses_exit_charts
    from sim.sweeps.conducting import Resources
    from sim.sweeps.stopping import Limits
    from sim.sweeps.thresholds import Target, threshold_grid, threshold_studies

    def from_charts() -> Sequence[Any]:
        with progress_bar("points", len(points)) as progress:
            return exit_thresholds(threshold_grid(points), Resources(workers, scheduler, store), progress)

    limits = Limits(_as_given(context, max_errors), max_frames, max_seconds, precision, sampling)
    is_charted = uses_exit_charts(method, (ber, fer, quantity, level), tolerance_db, limits)
    aim = None if is_charted else Target.of(ber, fer, quantity, level)
    with notices():
        points = _grid(name, vary, positions, settings, sampling, aim.quantity if aim else None)
        with _written(out, store) as results:
            if aim is None:
                results += _show_points(from_charts, store, as_json)
            else:
                studies = threshold_studies(points, aim, tolerance_db, limits)
                results += _conduct(studies, workers, scheduler, store, as_json)


def replay(
    name: ScenarioName,
    failure: Annotated[int, typer.Option(metavar="K", help="Which of the point's wrong frames, from 1.")] = 1,
    store: Annotated[Path | None, typer.Option(metavar="FILE", help="The sweep's store, to find it at once.")] = None,
    max_frames: Annotated[float, typer.Option(metavar="N", help="How far to look without a store.")] = MAX_FRAMES,
    sampling: Annotated[str, typer.Option(metavar="plain|importance", help="The sweep's.")] = "plain",
    out: OutFolder = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Run the timeline of one failed frame of a sweep again. Name the point with --set."""
    from sim.sweeps import replaying

    scenario = load_scenario(name, settings)
    if out:
        ensure_folder(out)
    with notices():
        result = replaying.replay(scenario, failure, store=store, max_frames=max_frames, sampling=sampling)
    weight = ", with the weight {weight:.3g}" * (sampling == "importance")
    complain("note", ("failure {failure} is frame {frame} of trial {trial}" + weight).format(**result.replayed or {}))
    present(result, out, as_json)


def _as_given(context: typer.Context, max_errors: float) -> float:
    """The default gives way to a precision, but the same number from the user does not."""
    source = context.get_parameter_source("max_errors")
    return MAX_ERRORS if source and source.name == "DEFAULT" else max_errors


def _grid(
    name: str,
    vary: list[str] | None,
    positions: Path | None,
    settings: list[str] | None,
    sampling: str,
    quantity: str | None,
) -> list["GridPoint"]:
    from sim.sweeps.grid import grid

    return grid(name, assignments_of(vary, "--vary"), positions, overrides_of(settings), sampling, quantity)


def _conduct(
    studies: Sequence["Study[Any]"], workers: int | None, scheduler: str | None, store: Path | None, as_json: bool
) -> Sequence[Any]:
    from sim.output.progress import watching
    from sim.sweeps.conducting import Resources, conduct

    def measure() -> Sequence[Any]:
        with watching() as watch:
            return conduct(studies, Resources(workers, scheduler, store), watch)

    return _show_points(measure, store, as_json)


@contextmanager
def _written(paths: list[Path] | None, store: Path | None, quantity: str | None = None) -> Iterator[list[Any]]:
    """The files are checked before the work, and get its results afterwards."""
    with guarding(store):
        for path in paths or ():
            check_output(path, (*PICTURE_FORMATS, *TABLE_FORMATS))
    results: list[Any] = []
    yield results
    for path in data_first(paths):
        from sim.output.exporting import export
        from sim.output.pictures.plotting import plot

        plot(results, path, quantity=quantity) if is_picture(path) else export(results, path)
        complain("wrote", str(path))


def _show_points(work: Callable[[], Sequence[Any]], store: Path | None, as_json: bool) -> Sequence[Any]:
    return show_outcome(work, partial(print_points, as_json=as_json), can_resume=store is not None)


def print_points(points: Sequence[Any], as_json: bool) -> None:
    from sim.output.point_tables import results_table

    print_json([point.to_dict() for point in points]) if as_json else print(results_table(points))


def show_outcome(
    work: Callable[[], Sequence[Any]], show: Callable[[Sequence[Any]], None], *, can_resume: bool
) -> Sequence[Any]:
    """Show the results, or as many as there are when something cuts the work short."""
    # A batch system ends a job with SIGTERM.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        results = work()
    except (SweepInterrupted, SweepError) as cause:
        show(cause.results)
        advice = "run the same command to go on" if can_resume else "with --store FILE a sweep can go on later"
        complain("stopped", f"{str(cause) or 'interrupted'}; {advice}")
        raise typer.Exit(1 if isinstance(cause, SweepError) else 130) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    show(results)
    return results
