"""Ir-CSTC's receivers that put their decoders to work on the interference."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from phy.arrays import Llrs
from phy.codes.iteration import Decided
from phy.codes.joint_decoding import JointDecoder, decode_oldest
from phy.detection.repeated import repeated_detector
from protocols.contracts.relaying import Heard
from protocols.contracts.roles import Decisions
from protocols.contracts.signals import Arrival, Reception
from protocols.contracts.transceiver import Copy
from protocols.receivers.waveforms import Waveforms


def joint_decoder(link: Waveforms, reception: Reception) -> JointDecoder | None:
    """None unless the source and a relay are both on the air."""
    arrivals = (*reception.wanted, *reception.interference)
    if len(arrivals) < 2:
        return None
    formats, signals = zip(
        *sorted((link.signal(arrival, reception) for arrival in arrivals), key=lambda pair: not pair[0].version),
        strict=True,
    )
    return JointDecoder(repeated_detector(reception.samples, signals), formats[0].code.trellis, formats[1].code.chain)


class JointlyHeard(Heard):
    @cached_property
    def decided(self) -> Decided:
        link = cast(Waveforms, self._transceiver)
        decoder = joint_decoder(link, self._receptions[-1]) if self._truth is None else None
        return decoder.decode_second(cast(Any, link.code).relay_iterations) if decoder else super().decided


@dataclass
class IterativeDestination:
    link: Waveforms
    look_ahead: int
    _from_source: dict[int, Llrs] = field(default_factory=dict)
    _waiting: dict[int, JointDecoder] = field(default_factory=dict)
    """The slot in which each frame was relayed."""

    def hear(self, reception: Reception) -> Decisions:
        link = self.link
        if decoder := joint_decoder(link, reception):
            self._waiting[min(arrival.frame for arrival in reception.wanted)] = decoder
            return self._decide(keep=self.look_ahead)
        (alone,), heard = reception.wanted, link.evidence([Copy(link.observe(reception, None), 0)])
        if not heard.versions:
            self._from_source[alone.frame], self._source = heard.llrs(), alone
            return {}
        # The last slot, in which the source is silent, still helps the frames that wait.
        silent = Arrival(self._source.sender, 0, np.zeros_like(self._source.channel[..., :1]))
        self._waiting[alone.frame] = cast(JointDecoder, joint_decoder(link, reception._replace(interference=(silent,))))
        decisions = self._decide(keep=1)
        heard.add(self._from_source.pop(alone.frame))
        return decisions | {alone.frame: link.code.decide(heard)}

    def _decide(self, keep: int) -> dict[int, Decided]:
        code: Any = self.link.code
        decisions, copies, limits = {}, self._from_source, (code.inner_iterations, code.outer_iterations)
        for frame in list(self._waiting)[: max(len(self._waiting) - keep, 0)]:
            decisions[frame], copies[frame + 1] = decode_oldest(copies.pop(frame), [*self._waiting.values()], *limits)
            del self._waiting[frame]
        return decisions
