"""One failed frame of a sweep, run again with its trace."""

import itertools
import os
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from sim.basics.errors import InputError
from sim.runs.batches import importance_of, simulate_batch
from sim.runs.model_version import model_for
from sim.runs.result import RunResult
from sim.runs.running import result_of, run_trial
from sim.scenario.plugins.registry import notice_edits, refuse_outdated
from sim.scenario.scenario import Scenario, ScenarioSource
from sim.store.store import Store
from sim.sweeps.defaults import MAX_FRAMES
from sim.sweeps.measurement import Measurement
from sim.sweeps.stopping import Limits


def replay(
    scenario: ScenarioSource,
    failure: int = 1,
    *,
    store: str | os.PathLike[str] | None = None,
    max_frames: float = MAX_FRAMES,
    sampling: str = "plain",
) -> RunResult:
    """The timeline in which a sweep of this scenario meets its `failure`-th wrong frame, counted from 1.

    A store says at once where that is. Without one, up to `max_frames` are simulated to find it. `sampling` is the
    sweep's. With importance sampling, `replayed` also has the frame's `weight`.
    """
    if failure < 1:
        raise InputError(f"--failure counts from 1, so it cannot be {failure}")
    notice_edits()
    point = Measurement(Scenario.load(scenario), Limits(failure, max_frames, sampling=sampling))
    refuse_outdated([point.keys])
    importance = importance_of(point.scenario) if point.limits.is_weighted else None
    index, trial, frame = _locate(point, failure, store)
    number, trials = sum(map(point.plan.trials, range(index))) + trial + 1, point.plan.trials(index)
    warm_up = point.scenario.warm_up * point.tally.flows
    replayed: dict[str, float] = {"failure": failure, "trial": number, "frame": frame + warm_up}
    if importance:
        books, details = importance.run(index, trials, trial)
        replayed["weight"] = float(details["weights"][trial, frame - 1])
        result = result_of(point.scenario, importance.timeline, books, trial)
    else:
        result, _ = run_trial(point.scenario, index, trials, trial)
    return replace(result, replayed=replayed)


def _locate(point: Measurement, failure: int, path: str | os.PathLike[str] | None) -> tuple[int, int, int]:
    """The batch, the trial within it, and the frame."""
    found, frames, model = 0, 0, model_for(point.scenario.to_dict(), is_remote=False)
    with ExitStack() as stack:
        store = None if path is None else stack.enter_context(closing(Store(path, create=False)))
        for index in itertools.count():
            trials, batch = point.plan.trials(index), None
            if store:
                batch = store.batch(point.key, index)
            elif frames < point.limits.max_frames:
                batch = simulate_batch(point.scenario_json, index, trials, model, point.limits.sampling)
            if batch is None:
                break
            failed = np.argwhere(batch.bit_errors[:, 0] > 0)
            if found + len(failed) >= failure:
                trial, frame = failed[failure - found - 1].tolist()
                return index, trial, frame + 1
            found, frames = found + len(failed), frames + trials * point.tally.timeline_frames
    if not frames:
        raise InputError(
            f"{path} has no such point of this model version; give --set and --sampling as the sweep had them"
        )
    raise InputError(f"--failure {failure}: there are only {found} wrong frames in the first {frames:,}")
