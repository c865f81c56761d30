"""Error rates on a grid."""

import os
from collections.abc import Sequence

from sim.basics import seam
from sim.basics.errors import InputError, warn
from sim.scenario.building.timelines import timeline_of, timelines_of
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario
from sim.store.point_lists import Points
from sim.store.points import SweepPoint
from sim.store.quantities import OF_QUEUES, measure_in, quantity_named, why_missing
from sim.sweeps.conducting import Resources, conduct
from sim.sweeps.curve_ends import CurveEnds
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS
from sim.sweeps.error_rates import NO_USE_FOR_PRECISION, ErrorRates, has_queues, may_have_measures
from sim.sweeps.grid import Axes, GridPoint, checked, grid
from sim.sweeps.stopping import Limits
from sim.sweeps.variation import Subject
from sim.workers.cluster import Scheduler


def sweep(
    scenario: Subject,
    vary: Axes | None = None,
    *,
    positions: str | os.PathLike[str] | None = None,
    max_errors: float = MAX_ERRORS,
    max_frames: float = MAX_FRAMES,
    max_seconds: float = MAX_SECONDS,
    precision: float | None = None,
    quantity: str | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    store: str | os.PathLike[str] | None = None,
    sampling: str = "plain",
    min_fer: float | None = None,
    progress: bool | None = None,
) -> Points[SweepPoint]:
    """Measure each point of a grid until it has `max_errors` wrong frames, `max_frames` or `max_seconds`.

    With traffic, or a protocol that reacts, a point that has no errors ends once its goodput, delay and age are known
    to within `precision`: 0.02 by default, and 0 for never.

    If you give a `precision` and there are measures, a point ends once they all are known to within that share, and not
    by its errors. With a `quantity`, such as "information" or "goodput", it ends once that one is.

    `sampling="importance"` finds rare errors in quasi-static fading, by drawing weak fades more often and weighting
    the frames. A point then ends once its FER is known to within `precision`, which is about 0.2 by default.
    With `min_fer`, each curve ends at its first SNR with a FER below that.

    `vary` maps scenario keys to lists, or to text such as "-10:0.5:-8". `positions` is a CSV file of further points.
    `scenario` may be a function that gives one. `vary` then names its arguments.
    The batches run on all cores, on `workers` of them, or on the Dask cluster at `scheduler`. With a `store`,
    a later call goes on from where this one ended. `progress` shows by default in a notebook only.
    """
    limits = Limits(max_errors, max_frames, max_seconds, precision, sampling)
    quantity = None if quantity is None else quantity_named(quantity)
    studies = sweep_studies(grid(scenario, vary, positions, None, sampling, quantity), limits, min_fer, quantity)
    with seam.watching(progress) as watch:
        return conduct(studies, Resources(workers, scheduler, store), watch)


def sweep_studies(
    points: Sequence[GridPoint], limits: Limits, min_fer: float | None = None, quantity: str | None = None
) -> list[ErrorRates]:
    if quantity is not None:
        check_quantity(quantity, checked(points))
    if limits.is_weighted and limits.precision is not None and limits.max_errors != MAX_ERRORS:
        warn("--max-errors has no effect here; with --sampling importance, --precision takes its place")
    has_a_use = (has_queues(scenario) or may_have_measures(scenario) for scenario in checked(points))
    if limits.precision and not (limits.is_weighted or quantity or all(has_a_use)):
        warn(NO_USE_FOR_PRECISION)
    ends = None if min_fer is None else CurveEnds(min_fer, points)
    return [ErrorRates(point, limits, ends, quantity) for point in points]


def check_quantity(quantity: str, scenarios: Sequence[Scenario]) -> None:
    """As far as that can be told before anything is simulated."""

    def may_have_it(scenario: Scenario) -> bool:
        if (name := measure_in(quantity)) is not None:
            return name in (scenario.measures or ()) or bool(plugins_in(scenario.to_dict()))
        timeline = timeline_of(scenario)
        if quantity not in OF_QUEUES:
            return quantity != "ber" or timeline.has_bits
        has_flows = len(timeline.scheme.setting.flows) > 1
        return bool(timeline.has_feedback or timeline.traffic or has_flows or timelines_of(scenario).are_random)

    if not any(map(may_have_it, scenarios)):
        raise InputError(f"quantity {quantity}: {why_missing(quantity, scenarios[0].measures or ())}")
