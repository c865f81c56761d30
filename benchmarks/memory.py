"""A worker's peak memory at the largest sizes that a scenario may have. Each case has a process of its own."""

import json
import subprocess
import sys

from report import meets

_BATCH = """
import json, resource, sys, warnings
from relaysim import Scenario
from sim.runs.batches import BatchPlan, simulate_batch
from sim.runs.model_version import model_for
warnings.simplefilter("ignore")
scenario = Scenario.load(*json.loads(sys.argv[1]))
keys = scenario.to_dict()
simulate_batch(json.dumps(keys), 0, BatchPlan.of(scenario).largest, model_for(keys, is_remote=False))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""
_LASTING = {"fading": "rayleigh", "coherence": "frame"}
_ECHOES = _LASTING | {"profile": "tdl-c300"}
_BEAMS = {"scheme.precoding": "beamforming", "topology.antennas": {"source": 64, "destination": 64}}
_UNSURE = {"channel.pilots": 1, "control.measurement_correlation": 0.9}
_WALL = {
    "topology.surfaces": {"wall": {"elements": 1024, "phase_bits": 2}},
    "topology.links": [
        {"between": ends.split(), "gain": 0.01} for ends in ("source destination", "source wall", "wall destination")
    ],
}
_IN_TURN = {
    "protocol.name": "successive",
    "frames": 3,
    "topology": {"relays": 2, "g_sr": 8, "g_rd": 2, "inter_relay_interference": True},
    "topology.antennas": {"source": 2, "relay": 64, "destination": 64},
}
_AMONG_RELAYS = {
    "channel": _ECHOES | {"coherence": "timeline"},
    "protocol.name": "relay-selection",
    "scheme.relaying": "fixed-gain",
    "topology": {"relays": 2, "g_sr": 4, "g_rd": 4, "antennas.relay": 64},
}
_CASES = {
    "64 × 64 antennas": ("ideal", _BEAMS | {"channel": _LASTING}),
    "the same on 4,096 subcarriers": ("nr-ldpc", _BEAMS | {"channel": _ECHOES, "ofdm.subcarriers": 4096}),
    "the same among relays": ("nr-ldpc", _BEAMS | _AMONG_RELAYS | {"ofdm.subcarriers": 4096}),
    "on 2,048, with pilots and outdated": ("nr-ldpc", _BEAMS | _AMONG_RELAYS | _UNSURE | {"ofdm.subcarriers": 2048}),
    "64 × 64 antennas and 1,024 elements": ("ideal", _WALL | _BEAMS | {"channel": _LASTING}),
    "the same on 120 subcarriers": ("nr-ldpc", _WALL | _BEAMS | {"channel": _ECHOES, "ofdm.subcarriers": 120}),
    "on 60, with pilots and outdated": (
        "nr-ldpc",
        _WALL | _BEAMS | {"channel": _ECHOES | {"coherence": "timeline"}, "ofdm.subcarriers": 60} | _UNSURE,
    ),
    "1,024 elements on 4,096 subcarriers": ("nr-ldpc", _WALL | {"channel": _ECHOES, "ofdm.subcarriers": 4096}),
    "1,024 elements in fast fading": ("uncoded", _WALL | {"channel.fading": "rayleigh", "frame_bits": 8000}),
    "64 × 64 antennas under harq": ("ideal", _BEAMS | {"channel": _ECHOES, "ofdm": {}, "protocol.name": "harq"}),
    "signals that overlap at 64 antennas": (
        "uncoded",
        _IN_TURN | {"channel.fading": "rayleigh", "frame_bits": 16_000, "scheme.relaying": "af", "channel.evm": 0.1},
    ),
    "the longest frame at 64 antennas": (
        "uncoded",
        {"topology.antennas": {"source": 2, "destination": 64}, "channel.fading": "rayleigh", "frame_bits": 65_000},
    ),
}


def largest_sizes() -> bool:
    peaks = []
    for title, case in _CASES.items():
        done = subprocess.run([sys.executable, "-c", _BATCH, json.dumps(case)], stdout=subprocess.PIPE, check=True)
        peaks.append(float(done.stdout))
        print(f"  {title}: {peaks[-1]:.0f} MB", flush=True)
    return meets("The most memory of a worker, in MB", [max(peaks)], at_most=1000)
