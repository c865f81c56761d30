"""Speed against the last release. That comes from git's history, and runs in a process of its own."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from peers import MissingPeer
from report import ROUNDS, meets

_RELEASE = "65aac37"
_ROOT = Path(__file__).parents[1]
_STOPWATCH = """
import json, sys, time, warnings
import relaysim

assert relaysim.__file__.startswith(sys.argv[1]), relaysim.__file__
warnings.simplefilter("ignore")
for line in sys.stdin:
    preset, keys, frames = json.loads(line)
    start = time.process_time()
    scenario = relaysim.Scenario.load(preset, keys)
    relaysim.sweep(scenario, max_errors=frames, max_frames=frames, precision=0, workers=1)
    print(time.process_time() - start, flush=True)
"""


class Case(NamedTuple):
    preset: str
    keys: dict[str, object]
    frames: int


_SLOW: dict[str, object] = {"channel": {"fading": "rayleigh", "coherence": "frame"}}
_IDEAL: dict[str, object] = {"scheme.name": "ideal"}
_INTERFERING = {"relays": 2, "g_sr": 8, "g_rd": 2, "inter_relay_interference": True}
_CASES = {
    "ideal, one link": Case("ideal", _SLOW, 4_000_000),
    "ideal, one relay": Case("cooperative", _IDEAL, 2_000_000),
    "ideal, amplifying": Case("cooperative", _IDEAL | {"scheme.relaying": "af"}, 2_000_000),
    "ideal, the best of four": Case(
        "cooperative", _IDEAL | {"scheme.relaying": "best-relay", "topology.relays": 4}, 500_000
    ),
    "ideal, successive": Case(
        "cooperative", _IDEAL | {"protocol.name": "successive", "topology": _INTERFERING}, 500_000
    ),
    "ideal, ten hops": Case(
        "ideal", _SLOW | {"protocol.name": "multi-hop", "topology": {"layout": "line", "relays": 9}}, 500_000
    ),
    "ideal, fast fading": Case("ideal", {"channel.fading": "rayleigh"}, 20_000),
    "uncoded": Case("uncoded", _SLOW | {"frame_bits": 1000}, 20_000),
    "cooperative": Case("cooperative", {}, 10_000),
    "nr-ldpc": Case("nr-ldpc", {}, 4000),
    "disc": Case("disc", {}, 20_000),
    "ir-cstc": Case("ir-cstc", {"frames": 2, "frame_bits": 50_000}, 6),
}
_MIN_SUM: dict[str, object] = {"scheme.decoder": "min-sum"}
_LONG_5G = _MIN_SUM | {"frame_bits": 8448, "scheme.coded_bits": 16896, "scheme.iterations": 10, "ebn0_db": 1.5}
_LONG_TURBO = {"frame_bits": 6144, "scheme.decoder": "max-log", "scheme.iterations": 6, "ebn0_db": 0.6}
_RELAYED_QAM = _MIN_SUM | {"scheme.name": "nr-ldpc", "frame_bits": 4000, "scheme.modulation": "16qam", "snr_db": 14}


def _chains() -> Iterator[tuple[str, Case, float]]:
    """Each with the gain that draws level with AFF3CT, or with the gain that is asked of it."""
    yield "5G LDPC", Case("nr-ldpc", _LONG_5G, 8000), 2.4
    if matrix := os.environ.get("WIMAX_ALIST"):
        keys = _MIN_SUM | {"scheme.matrix": str(Path(matrix).resolve()), "ebn0_db": 2.6}
        yield "WiMAX LDPC", Case("ldpc", keys, 300_000), 2.4
    else:
        print("Skipped WiMAX LDPC, for want of the path of AFF3CT's WIMAX_288_576.alist in WIMAX_ALIST")
    yield "LTE turbo", Case("lte-turbo", _LONG_TURBO, 4000), 5
    yield "5G polar", Case("nr-polar", {}, 40_000), 9
    yield "5G polar where most frames fail", Case("nr-polar", {"ebn0_db": 0}, 10_000), 1
    yield "Ir-CSTC", Case("ir-cstc", {}, 8), 1.25
    yield "5G LDPC with a relay, 16-QAM and fading", Case("cooperative", _RELAYED_QAM, 4000), 1


class Stopwatch(NamedTuple):
    process: subprocess.Popen[str]

    def seconds(self, case: Case) -> float:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(case), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def beside_the_release() -> bool:
    with release_tree() as folder, _stopwatch(folder) as old, _stopwatch(_ROOT) as new:
        each = []
        for name, case in _CASES.items():
            for stopwatch in (old, new):
                stopwatch.seconds(case)  # It compiles, and fills its caches.
            ratios = [new.seconds(case) / old.seconds(case) for _ in range(ROUNDS)]
            each.append(meets(f"Our time over the release's: {name}", ratios, at_most=1.1))
    return all(each)


def whole_chains() -> bool:
    with release_tree() as folder, _stopwatch(folder) as old, _stopwatch(_ROOT) as new:
        each = []
        for name, case, target in _chains():
            for stopwatch in (old, new):
                stopwatch.seconds(case._replace(frames=case.frames // 4))
            times = [(old.seconds(case), new.seconds(case)) for _ in range(ROUNDS)]
            print(f"  Frames a second: {case.frames / statistics.median(ours for _, ours in times):,.1f}")
            ratios = [theirs / ours for theirs, ours in times]
            each.append(meets(f"{name}, times as fast as the release", ratios, at_least=target))
    return all(each)


def first_runs() -> bool:
    """Of one frame, with an empty cache of kernels."""

    def seconds(tree: Path, case: Case) -> float:
        with tempfile.TemporaryDirectory() as cache, _stopwatch(tree, RELAYSIM_CACHE_DIR=cache) as stopwatch:
            return stopwatch.seconds(case._replace(frames=1))

    with release_tree() as folder:
        each = []
        for name, case, _ in _chains():
            times = [(seconds(folder, case), seconds(_ROOT, case)) for _ in range(3)]
            print(f"  Seconds: {statistics.median(ours for _, ours in times):.1f}")
            ratios = [ours / theirs for theirs, ours in times]
            each.append(meets(f"A first run over the release's: {name}", ratios, at_most=1.2))
    return all(each)


@contextmanager
def release_tree() -> Iterator[Path]:
    try:
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingPeer(f"git's commit {_RELEASE}") from None
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def _stopwatch(tree: Path, **variables: str) -> Iterator[Stopwatch]:
    tree = tree.resolve()
    command, environment = (
        [sys.executable, "-c", _STOPWATCH, str(tree)],
        os.environ | {"PYTHONPATH": str(tree)} | variables,
    )
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=tree, env=environment, stdin=pipe, stdout=pipe, text=True) as process:
        yield Stopwatch(process)
