"""`relaysim optimise`."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from sim.cli.options import AsJson, Plugins, ScenarioName, Settings, assignments_of, overrides_of
from sim.cli.sweep import MaxFrames, MaxSeconds, Sampling, Scheduler, StoreFile, Workers, print_points, show_outcome
from sim.cli.terminal import notices, print_json
from sim.sweeps.defaults import FINE_PRECISION, MAX_FRAMES, MAX_SECONDS


def optimise(
    name: ScenarioName,
    over: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW:HIGH", help="A key whose best value to find. Up to four.")
    ] = None,
    minimise: Annotated[str | None, typer.Option(metavar="NAME", help="fer, delay, a measure, and so on.")] = None,
    maximise: Annotated[str | None, typer.Option(metavar="NAME", help="goodput, information, and so on.")] = None,
    precision: Annotated[
        float, typer.Option(metavar="SHARE", help="How closely to know the quantity at each point.")
    ] = FINE_PRECISION,
    max_errors: Annotated[float, typer.Option(metavar="N", help="Or to have this many wrong frames there.")] = math.inf,
    max_frames: MaxFrames = MAX_FRAMES,
    max_seconds: MaxSeconds = MAX_SECONDS,
    sampling: Sampling = "plain",
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFile = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Find the values of keys at which a quantity is lowest or highest. The limits hold for each point tried."""
    from sim.output.progress import watching
    from sim.sweeps.conducting import Resources
    from sim.sweeps.optimum.optimising import Search
    from sim.sweeps.optimum.result import Optimum
    from sim.sweeps.stopping import Limits

    def work() -> list[Optimum]:
        with watching() as watch:
            return [search.run(Resources(workers, scheduler, store), watch)]

    def show(results: Sequence[Any]) -> None:
        """The optimum; or after an interruption, the points so far."""
        if results and isinstance(results[0], Optimum):
            print_json(results[0].to_dict()) if as_json else print(results[0])
        elif results:
            print_points(results, as_json)

    limits = Limits(max_errors, max_frames, max_seconds, precision, sampling)
    with notices():
        search = Search(name, assignments_of(over, "--over"), overrides_of(settings), minimise, maximise, limits)
        show_outcome(work, show, can_resume=store is not None)
