"""The fast decoders against those of the last release, on the same noise.

The release would take hours, so it gets only the hard frames: those that we lose, or lose with less effort. It is
taken to decode all others, which can only favour it.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from release import release_tree
from report import meets

from phy.arrays import Bits, Llrs, Trials
from phy.channel.noise import complex_gaussian
from phy.randomness import random_bits, stream
from protocols.contracts.code import Code, evidence_of
from relaysim import phy

_THEIRS = """
import pickle, sys, warnings
from relaysim import phy

warnings.simplefilter("ignore")
name, keys, bits, llrs = pickle.load(sys.stdin.buffer)
decided = phy.code(name, bits.shape[1], **keys).decode(llrs if len(llrs) > 1 else llrs[0])
sys.stdout.buffer.write((decided != bits).any(axis=1).tobytes())
"""
_BITS_AT_ONCE, _STEP_DB = 1 << 20, 0.1

Gains = Callable[[np.random.Generator, int, int], dict[int, Llrs]]
"""For so many trials and coded bits, the power gains of each version that is sent."""


def _steady(*_: object) -> dict[int, Llrs]:
    return {0: np.ones(1, np.float32)}


def _fading(generator: np.random.Generator, trials: int, bits: int) -> dict[int, Llrs]:
    """Eight of Rayleigh's fades in a frame, each on every eighth bit."""
    return {0: generator.exponential(size=(trials, 8)).astype(np.float32)[:, np.arange(bits) % 8]}


def _faint_then_strong(*_: object) -> dict[int, Llrs]:
    return {0: np.ones(1, np.float32), 1: np.full(1, 1000, np.float32)}


class Case(NamedTuple):
    title: str
    name: str
    bits: int
    keys: dict[str, object]
    less_effort: dict[str, object]
    gains: Gains
    snr_db: float
    frames: int


_MAX_LOG, _MIN_SUM, _HASTY, _ONE_PATH = (
    {"decoder": "max-log"},
    {"decoder": "min-sum"},
    {"iterations": 3},
    {"list_size": 1},
)
_SECOND_TRY = _MAX_LOG | {"code_rate": 0.8}
_CASES = (
    Case("turbo, 6,144 bits", "lte-turbo", 6144, _MAX_LOG | {"iterations": 6}, _HASTY, _steady, -4.17, 20_000),
    Case("turbo, 512 bits", "lte-turbo", 512, _MAX_LOG, _HASTY, _steady, -2.8, 6_000_000),
    Case("turbo in fading", "lte-turbo", 512, _MAX_LOG, _HASTY, _fading, 5.5, 4_000_000),
    Case("turbo with HARQ", "lte-turbo", 512, _SECOND_TRY, _HASTY, _faint_then_strong, -7.0, 4_000_000),
    Case("polar, 512 bits", "nr-polar", 512, {}, _ONE_PATH, _steady, -1.0, 500_000),
    Case("polar, 512 bits", "nr-polar", 512, {}, _ONE_PATH, _steady, -0.3, 8_000_000),
    Case("polar, 64 bits", "nr-polar", 64, {}, _ONE_PATH, _steady, 1.5, 20_000_000),
    Case("polar in fading", "nr-polar", 128, {}, _ONE_PATH, _fading, 11.0, 10_000_000),
    Case("min-sum, 512 bits", "nr-ldpc", 512, _MIN_SUM, {"iterations": 8}, _steady, -0.1, 4_000_000),
)


def same_accuracy() -> bool:
    """A shift is the ratio of the errors, over the slope of our curve on the same noise."""
    with release_tree() as folder:
        return all([_compared(case, folder) for case in _CASES])  # noqa: C419


def _compared(case: Case, folder: Path) -> bool:
    code, hasty = (phy.code(case.name, case.bits, **keys)._own for keys in (case.keys, case.keys | case.less_effort))
    generator, at_once = stream(0, case.title), max(_BITS_AT_ONCE // code.length, 1)
    when_weaker, lost, hard = 0, [], []
    for _ in range(batches := case.frames // at_once):
        bits, parts = random_bits(generator, at_once, case.bits), {}
        for version, gain in case.gains(generator, at_once, code.length).items():
            snr = gain * np.float32(10 ** (case.snr_db / 10))
            noise = complex_gaussian(generator, (at_once, code.length // 2), 2).view(np.float32)
            parts[version] = snr * (4 - np.float32(8) * code.version(version).encode(bits)), np.sqrt(8 * snr) * noise
        llrs = {version: mean + noise for version, (mean, noise) in parts.items()}
        is_lost = _are_lost(code, llrs, bits)
        if not (rows := is_lost | _are_lost(hasty, llrs, bits)).any():
            continue
        share = np.float32(10 ** (-_STEP_DB / 10))
        weaker = {version: share * mean[rows] + share**0.5 * noise[rows] for version, (mean, noise) in parts.items()}
        when_weaker += _are_lost(code, weaker, bits[rows]).sum()
        lost.append(is_lost[rows])
        hard.append((bits[rows], {version: own[rows] for version, own in llrs.items()}))
    bits = np.vstack([own for own, _ in hard])
    llrs = {version: np.vstack([own[version] for _, own in hard]) for version in hard[0][1]}
    ours, theirs = np.concatenate(lost), _lost_by_the_release(folder, case, bits, llrs)
    slope = np.log(when_weaker / ours.sum()) / _STEP_DB
    shift, doubt = np.log(ours.sum() / theirs.sum()) / slope, 2 * np.sqrt((ours != theirs).sum()) / ours.sum() / slope
    print(f"  FER {ours.sum() / (batches * at_once):.2g}: we lose {ours.sum()} frames, and the release {theirs.sum()}")
    print(f"  That is a loss of {shift:.4f} dB, of which chance could explain {doubt:.4f}")
    return meets(f"The loss beyond chance: {case.title}, at {case.snr_db} dB", [max(shift - doubt, 0)], at_most=0.02)


def _are_lost(code: Code, llrs: dict[int, Llrs], bits: Bits) -> Trials:
    return (code.decide(evidence_of(code, llrs)).bits != bits).any(axis=1)


def _lost_by_the_release(folder: Path, case: Case, bits: Bits, llrs: dict[int, Llrs]) -> Trials:
    task, environment = pickle.dumps((case.name, case.keys, bits, llrs)), os.environ | {"PYTHONPATH": str(folder)}
    answer = subprocess.check_output([sys.executable, "-c", _THEIRS], cwd=folder, env=environment, input=task)
    return np.frombuffer(answer, bool)
