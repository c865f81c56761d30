"""OFDM, arrays and surfaces: beside Sionna, beside a flat link, and as they grow."""

import math

import numpy as np
import peers
from report import ROUNDS, meets

from relaysim import Scenario, sweep
from relaysim.extend import Link
from sim.scenario.building.parts import fading_of

_SUBCARRIERS, _SPACING_HZ, _SPREAD = 128, 30e3, 300e-9
_LASTING = {"fading": "rayleigh", "coherence": "frame"}
_CODE = {"coded_bits": 1024, "modulation": "qpsk", "channel_interleaver": True, "order": "flooding", "iterations": 20}
_FLAT = {"frame_bits": 512, "scheme": _CODE, "channel": _LASTING, "snr_db": 8.9}
_OFDM = _FLAT | {
    "ofdm": {"subcarriers": _SUBCARRIERS, "spacing_hz": _SPACING_HZ},
    "channel": _LASTING | {"profile": "tdl-a", "delay_spread": "300 ns"},
}
_SIONNAS_BATCH = 250


def correlation_beside_sionna() -> bool:
    """Between the first subcarrier and each other one. Sionna gives a line of sight a random phase, which cancels."""
    trials, gaps = 100_000, []
    for model in ("A", "B", "C", "D", "E", "A30", "B100", "C300"):
        spread = {"channel.delay_spread": None} if len(model) > 1 else {}
        scenario = Scenario.load("nr-ldpc", _OFDM | {"channel.profile": f"tdl-{model}"} | spread)
        shape, rate = (trials, 1, 1, 1, _SUBCARRIERS), scenario.timing.symbol_rate
        link = Link("a", "b", shape, 1, rate, 0, None, None)
        ours = fading_of(scenario).channel.draw(link, np.random.default_rng(0)).reshape(trials, -1)
        draw = peers.sionna_fades(model, None if spread else _SPREAD, _SUBCARRIERS, _SPACING_HZ)
        theirs = np.concatenate([draw(2000).numpy() for _ in range(trials // 2000)])
        own, other = ((fades * fades[:, :1].conj()).mean(axis=0, dtype=complex) for fades in (ours, theirs))
        gaps.append(float(abs(own - other).max()))
        print(f"  TDL-{model}: {gaps[-1]:.4f}")
    # Each mean scatters by 1/√trials, and their difference by √2 times that.
    return meets("The largest gap to Sionna's correlation", [max(gaps)], at_most=4 * math.sqrt(2 / trials))


def ofdm_curve_beside_sionna() -> bool:
    """At each of Sionna's points, how many dB further our curve has that FER."""
    levels, frames = [3, 6, 9], [10_000, 20_000, 50_000]
    link = peers.sionna_ofdm_link(512, 1024, _SPREAD, _SUBCARRIERS, _SPACING_HZ)
    limits = {"max_errors": math.inf, "max_frames": 200_000, "precision": 0}
    ours = sweep(Scenario.load("nr-ldpc", _OFDM), {"snr_db": [2, *levels, 10]}, **limits)
    falling, along = [-math.log(point.fer) for point in ours], [point.snr_db for point in ours]
    gaps = []
    for snr_db, count, own in zip(levels, frames, ours[1:], strict=False):
        errors = sum(link(_SIONNAS_BATCH, snr_db) for _ in range(count // _SIONNAS_BATCH))
        gap, *ends = (
            np.interp(-math.log(errors / count) + side, falling, along) - snr_db for side in _sides(errors, count)
        )
        gaps.append(abs(gap))
        doubt = abs(ends[1] - ends[0]) / 2
        print(f"  {snr_db} dB: {own.fer:.4g}; Sionna {errors} of {count:,}; {gap:+.3f} ± {doubt:.3f} dB", flush=True)
    return meets("The largest gap to Sionna's OFDM curve, in dB", [max(gaps)], at_most=0.15)


def ofdm_beside_sionna() -> bool:
    """From bits to errors, with the same decoder. Sionna makes all 20 iterations, and ours stop early."""
    link, verdicts = peers.sionna_ofdm_link(512, 1024, _SPREAD, _SUBCARRIERS, _SPACING_HZ), []
    for snr_db, title in ((8.9, "at a FER of 0.05"), (-10, "where every frame takes all iterations")):
        scenario, ratios = Scenario.load("nr-ldpc", _OFDM | {"snr_db": snr_db}), []
        for _ in range(ROUNDS + 1):
            theirs = peers.timed(lambda: link(_SIONNAS_BATCH, snr_db))[0] / _SIONNAS_BATCH  # noqa: B023
            ratios.append(theirs / (ours := _seconds_a_frame(scenario, 10_000)))
        print(f"  Frames a second: {1 / ours:,.0f}, and Sionna {1 / theirs:,.0f}")
        verdicts.append(meets(f"An OFDM link {title}, times as fast as Sionna", ratios[1:], at_least=20))
    return all(verdicts)


def ofdm_beside_flat() -> bool:
    """At these SNRs all frames take the same iterations on either channel: all of them, or one."""
    verdicts = []
    for title, keys in {
        "20 iterations": {"snr_db": -20},
        "1 iteration": {"scheme.iterations": 1},
        "1 iteration, new taps for each symbol": {"scheme.iterations": 1, "channel.coherence": "symbol"},
    }.items():
        flat = Scenario.load("nr-ldpc", _FLAT | keys | {"channel.coherence": "frame"})
        ratios = _ratios(Scenario.load("nr-ldpc", _OFDM | keys), flat, 10_000)
        verdicts.append(meets(f"An OFDM frame over a flat one, {title}", ratios, at_most=1.5))
    return all(verdicts)


def larger_arrays() -> bool:
    """With the ideal code, so that the channel is all of the cost."""

    def beam(antennas: int, receivers: int = 1) -> Scenario:
        keys = {"scheme.precoding": "beamforming", "topology.antennas": {"source": antennas, "destination": receivers}}
        return Scenario.load("ideal", keys | {"channel": _LASTING})

    def surface(elements: int) -> Scenario:
        links = [{"between": ["wall", end], "gain": 0.01} for end in ("source", "destination")]
        topology = {"links": links, "surfaces": {"wall": {"elements": elements}}}
        return Scenario.load("ideal", {"channel": _LASTING, "topology": topology})

    cases = {
        "1,024 elements over 128": (surface(1024), surface(128), 20_000),
        "64 send antennas over 8": (beam(64), beam(8), 300_000),
        "the same to 4 receive antennas": (beam(64, 4), beam(8, 4), 30_000),
    }
    verdicts = [meets(f"The time of {title}", _ratios(*case), at_most=8 * 1.2) for title, case in cases.items()]
    meets("The time of 64 antennas at both ends over 8", _ratios(beam(64, 64), beam(8, 8), 1000))
    return all(verdicts)


def _sides(errors: int, frames: int) -> tuple[float, float, float]:
    """The estimate and the ends of its 95% interval, as changes of the logarithm."""
    reach = 1.96 * math.sqrt((1 - errors / frames) / errors)
    return 0, -reach, reach


def _ratios(first: Scenario, second: Scenario, frames: int) -> list[float]:
    return [_seconds_a_frame(first, frames) / _seconds_a_frame(second, frames) for _ in range(ROUNDS + 1)][1:]


def _seconds_a_frame(scenario: Scenario, frames: int) -> float:
    limits = {"max_errors": math.inf, "max_frames": frames, "precision": 0, "workers": 1}
    seconds, (point,) = peers.timed(lambda: sweep(scenario, **limits))
    return seconds / point.frames
