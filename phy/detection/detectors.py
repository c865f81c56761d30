"""The detectors by name."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from phy.arrays import Llrs, Samples
from phy.detection.cancellation import Priors, linear_mmse, successive_cancellation
from phy.detection.joint_map import joint_map
from phy.detection.mixture import Mixture
from phy.detection.qpsk_cancellation import cancel_qpsk
from phy.detection.superposition import Signal, Superposition

Detector = Literal["ignore", "hard-sic", "soft-sic", "mmse", "map"]


def detect(
    detector: Detector,
    samples: Samples,
    signals: Sequence[Signal],
    priors: Sequence[Llrs | None] | None = None,
    *,
    rounds: int = 4,
) -> list[Llrs]:
    """Extrinsic LLRs, (trials, coded bits), of any number of signals in `samples`, (trials, antennas, periods).

    The noise has variance 1. Cancellation takes the signals in their order, and makes `rounds` passes over them all.
    `ignore` demodulates each signal as if the others were not there. A signal that is only noise gets no LLRs.
    """
    priors = priors or [None] * len(signals)
    if detector == "ignore":
        return [signal.modem.demap(signal.alone(samples), prior) for signal, prior in zip(signals, priors, strict=True)]
    has_alamouti = any(signal.modem.antennas > 1 for signal in signals)
    if len(signals) == 2 and all(signal.is_plain for signal in signals) and (has_alamouti or detector != "map"):
        is_soft_and_blind = detector == "soft-sic" and priors[0] is priors[1] is None
        if is_soft_and_blind and (both := cancel_qpsk(samples, signals, rounds)):
            return both
        return list(_detect_two(detector, Superposition.of(samples, *signals), (priors[0], priors[1]), rounds))
    mixture = Mixture(samples, signals)
    if detector == "map":
        llrs = mixture.joint_map(priors)
    else:
        llrs = mixture.cancelled(priors, rounds * (detector != "mmse"), soft=detector == "soft-sic")
    return [llrs.get(index, np.empty((len(samples), 0), np.float32)) for index in range(len(signals))]


def _detect_two(detector: Detector, both: Superposition, priors: Priors, rounds: int) -> tuple[Llrs, Llrs]:
    """The same as `Mixture` gives, by kernels that need no matrix inverse."""
    in_blocks = (
        None if priors[0] is None else both.first.to_blocks(priors[0]),
        None if priors[1] is None else both.second.to_blocks(priors[1]),
    )
    match detector:
        case "mmse":
            llrs = linear_mmse(both, in_blocks)
        case "hard-sic" | "soft-sic":
            llrs = successive_cancellation(both, in_blocks, rounds, soft=detector == "soft-sic")
        case "map":
            llrs = joint_map(both, in_blocks)
        case _:
            raise ValueError(f"there is no detector {detector!r}")
    return both.first.from_blocks(llrs[0]), both.second.from_blocks(llrs[1])
