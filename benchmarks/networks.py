"""What the ideal code, a long chain and a protocol that reacts cost."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from report import ROUNDS, meets

from relaysim import Scenario, optimise, sweep

_SLOW: dict[str, Any] = {"channel": {"fading": "rayleigh", "coherence": "frame"}}


def _seconds(scenario: Scenario, frames: int) -> Callable[[], float]:
    """For a whole sweep point, from its first small batch on."""

    def measure(frames: int = frames) -> float:
        start = time.perf_counter()
        sweep(scenario, max_errors=frames, max_frames=frames, precision=0, workers=1)
        return time.perf_counter() - start

    measure(100)
    return measure


def _ratios(preset: str, keys: dict[str, Any], base: dict[str, Any], frames: int) -> list[float]:
    slow, fast = (_seconds(Scenario.load(preset, each), frames) for each in (keys, base))
    return [slow() / fast() for _ in range(ROUNDS)]


def ideal_code() -> bool:
    keys = {"topology": {"relays": 1, "g_sr": 4, "g_rd": 4}, "scheme.relaying": "selective"}
    seconds = _seconds(Scenario.load("ideal", keys | _SLOW), 2_000_000)
    return meets("Million frames a second with the ideal code", [2 / seconds() for _ in range(ROUNDS)], at_least=1)


def long_chain() -> bool:
    def chain(hops: int) -> dict[str, Any]:
        nodes = ["source", *(f"node{n}" for n in range(1, hops)), "destination"]
        links = [{"between": nodes[n : n + 2], "gain": 1000} for n in range(hops)]
        return {
            "protocol.name": "multi-hop",
            "topology.links": links,
            "frame_bits": 128,
            "scheme.relaying": "selective",
        } | _SLOW

    cases = ("ideal", 100_000), ("convolutional", 100)
    each = [
        meets(f"100 hops over 10, {code}", _ratios(code, chain(100), chain(10), frames), at_most=12)
        for code, frames in cases
    ]
    return all(each)


def selection() -> bool:
    each = []
    for relays in (3, 16):
        keys = _SLOW | {"topology": {"relays": relays, "g_sr": 1, "g_rd": 1}}
        ways = keys | {"protocol.name": "relay-selection"}, keys | {"scheme.relaying": "best-relay"}
        each.append(meets(f"Selecting over best-relay, of {relays}", _ratios("ideal", *ways, 300_000), at_most=3))
    return all(each)


def power_allocation() -> bool:
    """On all cores, and from a first call on, so that it pays for its workers."""

    def split(share: float) -> Scenario:
        power = {"source": 2 * share, "relay": 2 * (1 - share)}
        return Scenario.load(
            "ideal", _SLOW | {"topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 9, "power": power}}
        )

    def seconds() -> float:
        start = time.perf_counter()
        optimise(split, {"share": (0.05, 0.95)}, minimise="fer")
        return time.perf_counter() - start

    return meets("Seconds to find the best share of the power", [seconds() for _ in range(ROUNDS)], at_most=30)


def reacting() -> bool:
    rules = ({"scheme.relaying": rule} for rule in ("incremental", "selective"))
    with warnings.catch_warnings(action="ignore"):
        ratios = _ratios("cooperative", *rules, 20_000)
    return meets("Incremental over selective relaying, for a frame", ratios, at_most=3)
