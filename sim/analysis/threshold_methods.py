"""`threshold`, which asks either a simulated search or the EXIT charts."""

import os
from collections.abc import Sequence

from sim.analysis.exit_thresholds import exit_thresholds
from sim.basics import seam
from sim.basics.errors import InputError, warn
from sim.store.point_lists import Points
from sim.store.points import ThresholdPoint
from sim.sweeps.conducting import Resources, conduct
from sim.sweeps.defaults import MAX_ERRORS, MAX_FRAMES, MAX_SECONDS, TOLERANCE_DB
from sim.sweeps.grid import Axes, grid
from sim.sweeps.stopping import Limits
from sim.sweeps.thresholds import Target, threshold_grid, threshold_studies
from sim.sweeps.variation import Subject
from sim.workers.cluster import Scheduler


def threshold(
    scenario: Subject,
    vary: Axes | None = None,
    *,
    ber: float | None = None,
    fer: float | None = None,
    quantity: str | None = None,
    level: float | None = None,
    method: str = "simulation",
    tolerance_db: float = TOLERANCE_DB,
    positions: str | os.PathLike[str] | None = None,
    max_errors: float = MAX_ERRORS,
    max_frames: float = MAX_FRAMES,
    max_seconds: float = MAX_SECONDS,
    precision: float | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    store: str | os.PathLike[str] | None = None,
    sampling: str = "plain",
    progress: bool | None = None,
) -> Points[ThresholdPoint]:
    """Search, at each point of a grid, for the SNR at which the error rate falls to `ber` or `fer`.

    The search starts at the scenario's own SNR. The limits hold for each SNR that it tries; the other arguments
    are those of `sweep`. With `method="exit"` there is no target: it finds where the EXIT tunnels open.

    With a `quantity`, such as "information" or a measure of your own, it finds where that reaches the `level`. Each SNR
    is then tried until its side of the level is clear, or the quantity is known to within `precision`, 0.01 by default.
    """
    limits, resources = (
        Limits(max_errors, max_frames, max_seconds, precision, sampling),
        Resources(workers, scheduler, store),
    )
    if uses_exit_charts(method, (ber, fer, quantity, level), tolerance_db, limits):
        return Points(exit_thresholds(threshold_grid(grid(scenario, vary, positions)), resources))
    aim = Target.of(ber, fer, quantity, level)
    studies = threshold_studies(
        grid(scenario, vary, positions, None, sampling, aim.quantity), aim, tolerance_db, limits
    )
    with seam.watching(progress) as watch:
        return conduct(studies, resources, watch)


def uses_exit_charts(method: str, targets: Sequence[object], tolerance_db: float, limits: Limits) -> bool:
    if method == "exit" and limits.sampling != "plain":
        raise InputError(f"--method exit counts no errors, so it takes no --sampling {limits.sampling}")
    if method not in ("simulation", "exit"):
        raise InputError(f"--method is simulation or exit, not {method}")
    if method == "exit" and any(target is not None for target in targets):
        warn("--method exit finds where the tunnels open, whatever the target")
    for flag, value, default in (
        ("--tolerance-db", tolerance_db, TOLERANCE_DB),
        ("--max-errors", limits.max_errors, MAX_ERRORS),
        ("--max-frames", limits.max_frames, MAX_FRAMES),
        ("--max-seconds", limits.max_seconds, MAX_SECONDS),
        ("--precision", limits.precision, None),
    ):
        if method == "exit" and value != default:
            warn(f"{flag} has no effect with --method exit, which simulates no frames")
    return method == "exit"
