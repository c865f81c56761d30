"""Importance sampling: its speed beside plain sampling, and how often its intervals hold."""

import math
import warnings
from typing import Any

import numpy as np
from peers import timed
from report import ROUNDS, meets

from protocols.contracts.schedules import Schedule
from relaysim import Scenario, sweep
from relaysim.extend import Burst, Heard, Job, Protocol, Relaying, Transmission, back_to_back, register

_SEEDS = 200
_SLOW = {"channel": {"fading": "rayleigh", "coherence": "frame"}, "frames": 1}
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
        all_met &= _covers(name, _with_closed_form(keys))
    return all_met


def awkward_coverage() -> bool:
    """Weak fades do not cause these errors, or not all of them. A point may run to its limit, so that is low."""
    register("at-once")(_AtOnce)
    register("saturates")(_Saturates)
    all_met = True
    for name, (scenario, exact) in _awkward_cases().items():
        all_met &= _covers(name, scenario, exact, max_frames=30_000)
    return all_met


def _covers(name: str, scenario: Scenario, exact: float | None = None, **limits: Any) -> bool:
    """With no exact value given, it takes the point's own: the ideal code's FER, or an uncoded link's BER."""
    with warnings.catch_warnings(action="ignore"):
        points = sweep(scenario, {"seed": range(_SEEDS)}, sampling="importance", workers=1, **limits)
    rate = "ber" if scenario.scheme.name == "uncoded" else "fer"
    exact = exact or getattr(points[0], f"theory_{rate}")
    estimates = np.array([getattr(point, rate) for point in points]) / exact
    lower, upper = np.transpose([getattr(point, f"{rate}_interval") for point in points]) / exact
    print(f"  Exact: {exact:.2g}. Over it, the median estimate is {np.median(estimates):.3g},", end=" ")
    print(f"the mean {estimates.mean():.3g}, and the median upper end {np.median(upper):.3g}")
    held = np.mean((lower <= 1) & (upper >= 1))
    return meets(f"{name}: the share of intervals that hold it", [held], at_least=0.93)


def _with_closed_form(keys: dict[str, Any]) -> Scenario:
    with warnings.catch_warnings(action="ignore"):
        return Scenario.load("cooperative", keys | {"scheme.name": "ideal", "frames": 1})


class _AtOnce(Protocol):
    def schedule(self, job: Job) -> Schedule:
        sent = [Transmission(flow.source, frame, (flow.destination,)) for frame, flow in job.each_frame()]
        return back_to_back([(job.periods("a"), sent)])


class _Saturates(Relaying):
    def forward(self, heard: Heard) -> Burst:
        return heard.burst(decoded=heard.passes & (heard.snr < 12e8))


def _awkward_cases() -> dict[str, tuple[Scenario, float | None]]:
    saturating = {"snr_db": 80, "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}}
    return {
        "nearly parallel channels, 20 dB": _nearly_parallel(20),
        "nearly parallel channels, 40 dB": _nearly_parallel(40),
        "strong fades of an interferer 10 dB down": _strong_interferer(0.1),
        "strong fades of an interferer 12 dB down": _strong_interferer(0.06),
        "a relay that fails in strong fades": (
            Scenario.load("ideal", _SLOW | saturating | {"scheme.relaying": "saturates"}),
            math.exp(-12) + 2e-8,
        ),
        "16 uncoded bits, Rician K = 100": _uncoded(13, fading="rician", rician_k=100),
        "16 uncoded bits, Rician K = 1000": _uncoded(11, fading="rician", rician_k=1000),
        "16 uncoded bits, Nakagami m = 4": _uncoded(25, fading="nakagami", nakagami_m=4),
    }


def _nearly_parallel(snr_db: float) -> tuple[Scenario, float]:
    """The MMSE filter's outage with two antennas and one interferer, by Gao, Smith and Clark (1998)."""
    x = 10 ** (-snr_db / 10)
    return _two_pairs({"gain": 1}, 1, 2, snr_db), (-math.expm1(-x) - math.exp(-x) * x / 2) / 2


def _strong_interferer(gain: float) -> tuple[Scenario, float]:
    return _two_pairs({"gain": 1, "fading": "none"}, gain, 1, 20), math.exp(-0.99 / gain) / 2


def _two_pairs(own: dict[str, Any], crossing: float, antennas: int, snr_db: float) -> Scenario:
    """`a` sends to `b`, while `c` sends to `d` and reaches `b` too. The second flow loses nothing."""
    links = [
        {"between": ["a", "b"]} | own,
        {"between": ["c", "b"], "gain": crossing},
        {"between": ["c", "d"], "gain": math.inf},
    ]
    flows = [{"from": "a", "to": "b"}, {"from": "c", "to": "d"}]
    topology = {"links": links, "flows": flows, "antennas": {"b": antennas}}
    keys = {"topology": topology, "protocol.name": "at-once", "scheme.detector": "mmse", "snr_db": snr_db}
    return Scenario.load("ideal", _SLOW | keys)


def _uncoded(snr_db: float, **fading: Any) -> tuple[Scenario, None]:
    keys = {"frame_bits": 16, "frames": 1, "snr_db": snr_db, "scheme.modulation": "bpsk"}
    return Scenario.load("uncoded", keys | {"channel": fading | {"coherence": "frame"}}), None
