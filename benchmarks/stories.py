"""What a protocol that reacts costs, beside the same logic in plain SimPy."""

import math
import random
import tempfile
import time
import warnings
from collections.abc import Callable, Generator
from itertools import combinations, count
from pathlib import Path
from typing import Any

import simpy
from report import ROUNDS, meets
from scaling import peak_megabytes

from relaysim import Scenario, run, sweep
from relaysim.extend import Node, Process, Protocol, register

_SNR, _PERIODS = 10, 1200
_KEYS = {"protocol.name": "stop-and-wait", "channel": {"fading": "rayleigh", "coherence": "frame"}}
_seeds = count()  # Each run has a new one, so that it pays for all that a first run does.


@register("stop-and-wait", {"scheme": {"name": "ideal"}} | _KEYS)
class StopAndWait(Protocol):
    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            while True:
                yield node.send(frame)
                if (yield node.message("destination")) == "ack":
                    break

    def destination(self, node: Node) -> Process:
        while True:
            signal = yield node.listen()
            frame = yield node.decode(signal)
            if frame.passes:
                node.deliver(frame)
            node.tell("source", "ack" if frame.passes else "nack")


def _plain_timeline(frames: int, fades: random.Random) -> None:
    env = simpy.Environment()
    air, answers, delivered = simpy.Store(env), simpy.Store(env), []

    def source() -> Generator[simpy.Event, Any, None]:
        for frame in range(frames):
            while True:
                yield env.timeout(_PERIODS)
                air.put(frame)
                if (yield answers.get()) == "ack":
                    break

    def destination() -> Generator[simpy.Event, Any, None]:
        while True:
            frame = yield air.get()
            passes = math.log2(1 + _SNR * fades.expovariate(1)) >= 1
            if passes:
                delivered.append(frame)
            answers.put("ack" if passes else "nack")

    env.process(source())
    env.process(destination())
    env.run()
    assert len(delivered) == frames


def _seconds(work: Callable[[], object]) -> float:
    with warnings.catch_warnings(action="ignore"):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


def _plain(frames: int, timelines: int) -> float:
    fades = random.Random(0)
    return _seconds(lambda: [_plain_timeline(frames, fades) for _ in range(timelines)])


def _swept(frames: int, timelines: int, **keys: Any) -> float:
    scenario = Scenario.load("stop-and-wait", {"frames": frames, "seed": next(_seeds)} | keys)
    return _seconds(lambda: sweep(scenario, max_errors=math.inf, max_frames=frames * timelines, precision=0, workers=1))


def _ran(frames: int) -> float:
    scenario = Scenario.load("stop-and-wait", {"frames": frames, "seed": next(_seeds)})
    return _seconds(lambda: run(scenario))


def beside_simpy() -> bool:
    _swept(20, 40), _ran(20)
    rounds = range(ROUNDS)
    short = [_swept(20, 5000) / _plain(20, 5000) for _ in rounds]
    long = [_swept(5000, 1) / _plain(5000, 1) for _ in rounds]
    traced = [_ran(5000) / _plain(5000, 1) for _ in rounds]
    return all(
        [
            meets("Timelines of 20 frames, over plain SimPy", short, at_most=3),
            meets("One timeline of 5,000 frames in a sweep, over plain SimPy", long, at_most=10),
            meets("The same in a run, with its trace", traced, at_most=10),
        ]
    )


def stories_on_arrays() -> bool:
    """The hard case, which has no target: two antennas need an array call for each decoding."""
    antennas = {"topology.antennas.destination": 2}
    _swept(20, 40, **antennas)
    for frames, timelines in ((20, 2000), (5000, 1)):
        ratios = [_swept(frames, timelines, **antennas) / _plain(frames, timelines) for _ in range(3)]
        meets(f"With two antennas, timelines of {frames:,} frames over plain SimPy", ratios)
    return True


def longer_story() -> bool:
    def megabytes(verb: str, frames: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            plugin = Path(folder, "plugin.py")
            plugin.write_text(f"import sys\nsys.path.append({str(Path(__file__).parent)!r})\nimport stories\n")
            of_a_sweep = "--max-frames", "1", "--workers", "1", "--store", f"{folder}/store.db"
            own = of_a_sweep if verb == "sweep" else ()
            return peak_megabytes(verb, "stop-and-wait", "--plugin", str(plugin), "--set", f"frames={frames}", *own)

    _swept(20, 40), _ran(20)
    swept = [_swept(50_000, 1) / _swept(5000, 1) for _ in range(ROUNDS)]
    ran = [_ran(50_000) / _ran(5000) for _ in range(ROUNDS)]
    each = []
    for verb, times in (("sweep", swept), ("run", ran)):
        memory = megabytes(verb, 50_000) / megabytes(verb, 5000)
        each.append(meets(f"50,000 frames over 5,000 in a {verb}: time", times, at_most=11))
        each.append(meets(f"50,000 frames over 5,000 in a {verb}: peak memory", [memory], at_most=1.2))
    return all(each)


def many_stations() -> bool:
    def seconds_a_transmission(stations: int) -> float:
        names = [f"station{number}" for number in range(stations)]
        links = [{"between": pair, "gain": 1} for pair in combinations([*names, "hub"], 2)]
        topology = {"links": links, "flows": [{"from": name, "to": "hub"} for name in names]}
        keys = {"protocol.name": "csma", "frames": 4000 // stations, "seed": next(_seeds), "topology": topology}
        scenario, points = Scenario.load("ideal", keys), []
        seconds = _seconds(lambda: points.extend(sweep(scenario, max_frames=4000, workers=1)))
        return seconds / points[0].measures["failed_tries"].count

    seconds_a_transmission(2)
    pairs = [(seconds_a_transmission(100), seconds_a_transmission(10)) for _ in range(3)]
    meets("Milliseconds for a transmission among 10 stations", [1000 * few for _, few in pairs])
    return meets("csma with 100 stations over 10, for a transmission", [many / few for many, few in pairs], at_most=12)
