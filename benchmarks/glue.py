"""The share of a sweep's batch that is spent outside `phy`, by sampling the stack."""

import signal
import time
from collections import Counter
from types import FrameType

from report import meets

from relaysim import Scenario
from sim.runs.batches import BatchPlan
from sim.scenario.building.timelines import timeline_of
from sim.scenario.presets import preset_names

_GLUE = ("simpy", "nodes", "protocols", "sim")
_SECONDS = 2.0


def glue() -> bool:
    """Array arithmetic that a node or a role does itself counts as glue too."""
    shares = {preset: _percent(Scenario.load(preset)) for preset in preset_names()}
    print("  " + ", ".join(f"{preset} {share:.1f}" for preset, share in shares.items()))
    return meets("Percent of the time in SimPy and glue, for the worst preset", [max(shares.values())], at_most=10)


def _percent(scenario: Scenario) -> float:
    timeline, trials, seconds = timeline_of(scenario), BatchPlan.of(scenario).largest, Counter[str]()
    timeline.run(0, trials)
    sampled_at = time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        # A signal waits for a kernel to return, so each sample weighs the time since the last.
        nonlocal sampled_at
        while frame and (package := frame.f_globals.get("__name__", "").partition(".")[0]) not in ("phy", *_GLUE):
            frame = frame.f_back
        seconds[package] += time.perf_counter() - sampled_at
        sampled_at = time.perf_counter()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 3e-4, 3e-4)
    end = time.perf_counter() + _SECONDS
    while time.perf_counter() < end:
        timeline.run(1, trials)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return 100 * sum(seconds[package] for package in _GLUE) / seconds.total()
