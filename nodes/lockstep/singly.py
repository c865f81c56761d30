"""A decoding of the ideal code that needs no array call. Whatever it cannot describe goes the general way."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Self

import numpy as np

from nodes.air.lone import LoneLink
from nodes.books.trace import Outcome
from nodes.lockstep.payloads import Frame, Signal, Transmission, header_of, own_copy
from nodes.lockstep.series import FEWEST_COPIES
from nodes.lockstep.trial import Trial
from nodes.lockstep.world import World
from protocols.contracts.transceiver import Disturbance, LoneCopy, LoneReceiver

_FEW_TRIALS = 4  # More share the general way's array calls so well that a call for each fade would be slower.
_BITS = np.zeros(1, np.uint8), np.ones(1, np.uint8)
"""The ideal code's, of a right and of a wrong frame."""


class _NotPlain(Exception):
    pass


class LoneDecoder:
    """One node's, for all the trials of a batch."""

    def __init__(self, name: str, world: World, receiver: LoneReceiver) -> None:
        self._name, self._world, self._receiver = name, world, receiver
        self._addresses = world.addresses[name]
        self._links: dict[str, LoneLink] = {}
        """By sender."""

    @classmethod
    def at(cls, name: str, world: World) -> Self | None:
        is_jammed = world.medium.links.propagation.interferers_at(name)
        receiver = world.link.lone_receiver
        return cls(name, world, receiver) if receiver and world.decodes_singly and not is_jammed else None

    def decoded(self, trial: Trial, signals: tuple[Signal, ...]) -> Frame | None:
        """None for signals that it cannot take, and also for a story's mistakes. The general way names those."""
        name, signal = self._name, signals[0] if signals else None
        if type(signal) is not Signal or signal._holder != name:
            return None
        number, sent = signal.frame, signal._aligned[0]
        address = self._addresses[(number - 1) % len(self._addresses)]
        is_final = address.offset is not None
        is_alone = len(signals) == len(signal._aligned) == 1 and not signal._in_part
        try:
            if is_alone and sent.mode is None and sent.end - sent.start == sent.periods:
                snr = self._power(trial.index, sent, signal)
                information = 0.0 if sent.layers[0]._errors else self._receiver.information_at(snr)  # type: ignore[union-attr]
            else:
                information = self._information(trial.index, signals, is_final)
        except _NotPlain:
            return None
        if information is None:
            return None
        errors = 0 if information >= self._receiver.enough else 1
        frame = Frame(name, sent.frames, address, _BITS[errors], errors, not errors)
        if sent.header is not None or not is_alone:
            frame._header = own_copy(header_of(signals))
        number += address.offset or 0
        trial.journal.decided[None if is_final else name] += number, trial.index, errors
        if is_final and self._world.gauges:
            trial.journal.gathered.append((number, trial.index, information))
        if trial.is_traced:
            times = max(map(attrgetter("end"), signals)), trial.now + self._world.single_decoding_time
            frame._outcome = Outcome(name, number, is_final, *times, errors, 1, None)
            self._world.trace.attempts.append(frame._outcome)
        return frame

    def _information(self, trial: int, signals: tuple[Signal, ...], is_final: bool) -> float | None:
        for signal in signals:
            if type(signal) is not Signal or signal._holder != self._name or signal._parts != signals[0]._parts:
                return None
        if not len({signal.start for signal in signals}) == len(signals) < FEWEST_COPIES:
            return None
        copies = [self._copy(trial, signal) for signal in signals]
        if any(map(_spoils, signals)):
            return 0.0
        return self._receiver.information(copies, self._world.detectors[is_final])

    def _copy(self, trial: int, signal: Signal) -> LoneCopy:
        sent = signal._aligned[0]
        snr, rate = self._power(trial, sent, signal), sent.mode.rate if sent.mode else None
        return LoneCopy(snr, sent.version or 0, rate, sent.periods, sent.end - sent.start, self._others(trial, signal))

    def _others(self, trial: int, signal: Signal) -> Sequence[Disturbance]:
        aligned, others = signal._aligned, []
        if len({sent.parts for sent in aligned}) < len(aligned):  # The same symbols add in the air.
            raise _NotPlain
        for sent in (*aligned[1:], *signal._in_part):
            times = sent.start - signal.start, sent.end - signal.start
            is_decodable = sent in aligned and sent.sender != self._name
            others.append(Disturbance(self._power(trial, sent, signal), *times, is_decodable))
        return others

    def _power(self, trial: int, sent: Transmission, signal: Signal) -> float:
        """With which a transmission is in that signal."""
        if not sent.is_plain:
            raise _NotPlain
        link = self._links.get(sent.sender) or self._link_from(sent.sender)
        if (power := link.power(trial, sent.start, sent.periods)) is None:
            raise _NotPlain
        return power * sent.powers[0] if sent.is_sent and not signal._was_deaf else 0.0

    def _link_from(self, sender: str) -> LoneLink:
        link = self._world.lone_links[sender, self._name]
        if not (link and (link.is_quick or (link.is_flat and self._world.books.trials <= _FEW_TRIALS))):
            raise _NotPlain
        self._links[sender] = link
        return link


def _spoils(signal: Signal) -> bool:
    """A receiver trusts a relay, so a wrong copy spoils the frame."""
    sent = signal._aligned[0]
    frame = sent.layers[0]
    return isinstance(frame, Frame) and bool(frame._errors) and sent.is_sent and not signal._was_deaf
