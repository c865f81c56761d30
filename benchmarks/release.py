"""Fixed schedules, against the last release. That comes from git's history, and runs in a process of its own."""

import io
import json
import os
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


class Stopwatch(NamedTuple):
    process: subprocess.Popen[str]

    def seconds(self, case: Case) -> float:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(case), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def beside_the_release() -> bool:
    with _release() as folder, _stopwatch(folder) as old, _stopwatch(_ROOT) as new:
        each = []
        for name, case in _CASES.items():
            for stopwatch in (old, new):
                stopwatch.seconds(case)  # It compiles, and fills its caches.
            ratios = [new.seconds(case) / old.seconds(case) for _ in range(ROUNDS)]
            each.append(meets(f"Our time over the release's: {name}", ratios, at_most=1.1))
    return all(each)


@contextmanager
def _release() -> Iterator[Path]:
    try:
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingPeer(f"git's commit {_RELEASE}") from None
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def _stopwatch(tree: Path) -> Iterator[Stopwatch]:
    tree = tree.resolve()
    command, environment = [sys.executable, "-c", _STOPWATCH, str(tree)], os.environ | {"PYTHONPATH": str(tree)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=tree, env=environment, stdin=pipe, stdout=pipe, text=True) as process:
        yield Stopwatch(process)
