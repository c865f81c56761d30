"""How time and memory grow with the frames, their length and the workers."""

import subprocess
import sys
import tempfile

import psutil
from peers import timed
from report import ROUNDS, meets

from relaysim import Scenario, run, sweep
from sim.workers.local import end_idle_workers


def more_frames() -> bool:
    few, many = (peak_megabytes("run", "ir-cstc", "--set", f"frames={frames}") for frames in (10, 100))
    return all(
        [
            meets("Ten times the frames: time", _time_ratios("frames", 10, frame_bits=25_000), at_most=11),
            meets("Ten times the frames: peak memory", [many / few], at_most=1.05),
            meets("Peak MB of 100 Ir-CSTC frames", [many], at_most=600),
        ]
    )


def longer_frames() -> bool:
    settings = "run", "ir-cstc", "--set", "frames=2", "--set"
    short, long = (peak_megabytes(*settings, f"frame_bits={bits}") for bits in (100_000, 1_000_000))
    return all(
        [
            meets("Ten times the frame length: time", _time_ratios("frame_bits", 100_000, frames=2), at_most=20),
            meets("Ten times the frame length: peak memory", [long / short], at_most=11),
        ]
    )


def many_short_frames() -> bool:
    coded = _memory_ratio(100_000, "convolutional", "--set", "frame_bits=130")
    reacting = _memory_ratio(15_000, "cooperative", "--set", "scheme.relaying=incremental", "--precision", "0")
    return meets("A million 130-bit frames over 100,000: peak memory", [coded], at_most=1.05) & meets(
        "150,000 frames of incremental relaying over 15,000: peak memory", [reacting], at_most=1.05
    )


def _memory_ratio(frames: int, *scenario: str) -> float:
    def peak(count: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            limits = "--max-errors", "inf", "--max-frames", str(count), "--workers", "1"
            return peak_megabytes("sweep", *scenario, "--store", f"{folder}/store.db", *limits)

    _, fewer, more = map(peak, (frames // 10, frames, 10 * frames))  # The first fills the kernel cache.
    return more / fewer


def two_workers() -> bool:
    """On up to a minute of work. If the cores are busy all the while, what is missing is the machine's own limit."""
    scenario = Scenario.load("ir-cstc", {"frames": 4, "frame_bits": 50_000})

    def seconds(workers: int, frames: int = 240) -> float:
        return timed(lambda: sweep(scenario, {"snr_db": "-9.8:0.2:-9.2"}, max_frames=frames, workers=workers))[0]

    seconds(1, frames=4)
    first_calls, later_calls, busy = [], [], []
    for _ in range(3):
        end_idle_workers()
        first, alone = seconds(2), seconds(1)
        seconds(2, frames=4)
        psutil.cpu_percent()
        later_calls.append(alone / seconds(2))
        busy.append(psutil.cpu_percent() * psutil.cpu_count() / 100)
        first_calls.append(alone / first)
    meets("The cores that two workers keep busy", busy)
    return meets("Two workers that must start, times as fast as one", first_calls, at_least=1.8) & meets(
        "The same in a later call", later_calls, at_least=1.8
    )


def default_workers() -> bool:
    """Each call is a first one, with no workers left from the call before."""

    def seconds(frames: int, workers: int | None) -> float:
        end_idle_workers()
        limits = {"max_errors": frames, "max_frames": frames, "workers": workers}
        return timed(lambda: sweep("cooperative", {"snr_db": "0:2:10"}, **limits))[0]

    seconds(1000, 1)
    # 5% is what two runs of the same sweep differ by.
    met = [
        meets(
            f"Default workers over one, on {seconds(frames, 1):.1f} s of work",
            [seconds(frames, None) / seconds(frames, 1) for _ in range(3)],
            at_most=1.05,
        )
        for frames in (1000, 10_000, 30_000)
    ]
    return all(met)


def _time_ratios(key: str, value: int, **keys: int) -> list[float]:
    """The small run is timed ten times over, so that a shared machine's drift weighs alike on both sides."""
    small, large = (Scenario.load("ir-cstc", keys | {key: factor * value}) for factor in (1, 10))
    run(small)
    return [timed(lambda: run(large))[0] / timed(lambda: run(small), repeats=10)[0] for _ in range(ROUNDS)]


def peak_megabytes(*arguments: str) -> float:
    """A fresh process's own. A forked one would start from this one's peak, so a small process starts it."""
    starter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        " print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", starter, sys.executable, "-m", "sim", *arguments])
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
