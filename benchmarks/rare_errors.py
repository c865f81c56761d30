"""Importance sampling: its speed beside plain sampling, and how often its intervals hold."""

import warnings
from typing import Any

from peers import timed
from report import ROUNDS, meets

from relaysim import Scenario, sweep

_SEEDS = 200
_CLOSED_FORMS: dict[str, dict[str, Any]] = {
    "selective": {"snr_db": 30},
    "amplify-and-forward": {"snr_db": 30, "scheme.relaying": "af"},
    "best of three relays": {"snr_db": 15, "scheme.relaying": "best-relay", "topology.relays": 3},
    "four hops": {"snr_db": 60, "protocol.name": "multi-hop", "topology.relays": 3, "topology.layout": "line"},
    "Rician, K = 5": {"snr_db": 20, "channel.fading": "rician", "channel.rician_k": 5},
    "Nakagami, m = 2": {"snr_db": 15, "channel.fading": "nakagami", "channel.nakagami_m": 2},
    "two antennas at each node": {"snr_db": 5, "topology.antennas": {"source": 2, "relay": 2, "destination": 2}},
}


def importance_beside_plain() -> bool:
    ldpc = {"scheme.name": "nr-ldpc", "scheme.relaying": "best-relay", "topology.relays": 3, "scheme.crc_bits": 32}
    return meets("cooperative at a FER near 1e-6, times as fast", _ratios({"snr_db": 27}), at_least=1000) & meets(
        "5G LDPC with the best of three relays, the same", _ratios(ldpc | {"snr_db": 9}), at_least=300
    )


def _ratios(keys: dict[str, Any]) -> list[float]:
    """Plain sampling needs 96 wrong frames for ±20%. Each round has a new seed, so that it pays for its pilot."""
    ratios, frames = [], 40_000
    for seed in range(ROUNDS + 1):
        scenario = Scenario.load("cooperative", keys | {"seed": seed})
        ours, (point,) = timed(lambda own=scenario: sweep(own, sampling="importance", workers=1))
        plain, _ = timed(lambda own=scenario: sweep(own, max_frames=frames, workers=1))
        ratios.append(plain / frames * 96 / point.fer / ours)
    print(f"  FER {point.fer:.2g} from {point.frames:,} frames in {ours:.2f} s; plain: {frames / plain:,.0f} a second")
    return ratios[1:]


def coverage() -> bool:
    all_met = True
    for name, keys in _CLOSED_FORMS.items():
        with warnings.catch_warnings(action="ignore"):
            scenario = Scenario.load("cooperative", keys | {"scheme.name": "ideal", "frames": 1})
            points = sweep(scenario, {"seed": range(_SEEDS)}, sampling="importance", workers=1)
        exact = points[0].theory_fer
        print(f"  The outage is {exact:.2g}, and the mean estimate {sum(p.fer for p in points) / _SEEDS:.3g}")
        held = sum(point.fer_interval[0] <= exact <= point.fer_interval[1] for point in points)
        all_met &= meets(f"{name}: the share of intervals that hold it", [held / _SEEDS], at_least=0.93)
    return all_met
