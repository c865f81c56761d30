"""The one receiver: from a slot's samples to a copy of each wanted signal, however many overlap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from phy.arrays import Llrs, Samples
from phy.detection.detectors import Detector, detect
from phy.detection.mixture import MAX_HYPOTHESES, Mixture, hypotheses
from phy.detection.repeated import RepeatedDetector, repeated_detector
from phy.detection.superposition import Signal
from phy.modem.modem import Modem
from protocols.contracts.signals import Arrival, overlap
from protocols.contracts.transceiver import LINEAR
from protocols.errors import ProtocolError
from protocols.receivers.formats import Format
from protocols.receivers.ideal_slot import IdealSlot


@dataclass
class Slot:
    """Signals have the places of their arrivals. One that nobody sent has no copy."""

    trials: int
    formats: Sequence[Format]
    copies: dict[int, Any]
    """`Matched` symbols of a signal that was alone or filtered, or else its LLRs."""
    air: IdealSlot | None = None
    """Its channels and its noise. They are kept where distortion or interferers can reach several copies."""


class RepeatedSlot(Slot):
    """Its copies get better as decoders tell its detector what they believe. It detects when they are asked for."""

    def __init__(
        self, trials: int, formats: Sequence[Format], detect: RepeatedDetector, order: list[int], wanted: int
    ) -> None:
        self.trials, self.formats, self.order, self.wanted, self._detect = trials, formats, order, wanted, detect
        self.beliefs: dict[int, Llrs] = {}
        self.states: dict[int, Any] = {}
        self.decided: set[int] = set()

    @cached_property
    def copies(self) -> dict[int, Any]:  # type: ignore[override]
        llrs = self._detect([self.beliefs.get(place) for place in self.order])
        return {place: own for place, own in zip(self.order, llrs, strict=True) if own.size}

    def detect_again(self) -> None:
        vars(self).pop("copies", None)


def observed(
    samples: Samples,
    arrivals: Sequence[Arrival],
    signals: Sequence[Signal],
    formats: Sequence[Format],
    wanted: int,
    detector: str | None,
    rounds: int,
    turn: Callable[[int], tuple[float, ...]],
) -> Slot:
    """The first `wanted` of the arrivals are wanted. They are cancelled in the order of each place's `turn`."""
    trials, heard = len(samples), [place for place, arrival in enumerate(arrivals) if np.any(arrival.present)]
    if not overlap(arrivals):
        return Slot(trials, formats, {place: signals[place].alone(samples) for place in heard if place < wanted})
    order = sorted(heard, key=turn)
    on_air = [signals[place] for place in order]
    if detector == LINEAR or sum(not signal.is_noise for signal in on_air) < 2:
        return Slot(trials, formats, {order[n]: copy for n, copy in Mixture(samples, on_air).filtered().items()})
    modems = [signal.modem for signal in on_air if not signal.is_noise]
    if detector == "iterative":
        return RepeatedSlot(trials, formats, repeated_detector(samples, on_air, best_detector(modems)), order, wanted)
    if detector == "map" and (refusal := too_many_for_map(modems, all(signal.is_plain for signal in on_air))):
        raise ProtocolError(refusal)
    llrs = detect(cast(Detector, detector or best_detector(modems)), samples, on_air, rounds=rounds)
    return Slot(trials, formats, {place: own for place, own in zip(order, llrs, strict=True) if place < wanted})


def best_detector(modems: Sequence[Modem]) -> Detector:
    return "map" if _hypotheses(modems) <= MAX_HYPOTHESES else "soft-sic"


def too_many_for_map(modems: Sequence[Modem], are_plain: bool) -> str | None:
    """Two plain signals with Alamouti's code have a detector that need not try all combinations."""
    is_pair = len(modems) == 2 and are_plain and any(modem.antennas > 1 for modem in modems)
    if is_pair or (count := _hypotheses(modems)) <= MAX_HYPOTHESES:
        return None
    return (
        f"map would try {count:,} combinations of {len(modems)} signals, and its limit is {MAX_HYPOTHESES:,}; choose"
        " soft-sic, or a smaller scheme.modulation"
    )


def _hypotheses(modems: Sequence[Modem]) -> int:
    return hypotheses([(modem.constellation.bits, modem.antennas) for modem in modems])
