"""Two codewords of one message."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from phy.arrays import Llrs
from phy.codes.concatenation import IterativeCode, SerialCode
from phy.codes.trellis_code import TrellisCode
from phy.information.exit_curves import GRID, Curve
from protocols.theory.stages.serial import SerialStage
from protocols.theory.stages.stage import Stage
from protocols.theory.subcodes import parallel_subcode_curves


@dataclass(frozen=True)
class ParallelStage(Stage):
    """The source's whole decoder, after `inner` iterations of its own, against the decoder of a relay's code."""

    code: IterativeCode[Any]
    observation: Any
    inner: int
    relay_code: TrellisCode
    relay_llrs: Llrs
    relay_is_irregular: bool

    def source_curve(self) -> Curve:
        def extrinsic(prior: Llrs) -> Llrs:
            messages = self.code.first_messages(self.observation)
            return [self.code.iterate(messages, prior) for _ in range(self.inner)][-1]

        return self.meter.curve(f"source's code, {self.inner} inner iterations", self.message, extrinsic)

    def curves(self) -> tuple[Curve, Curve]:
        return self.source_curve(), self.meter.curve("relay's code", self.message, self._from_relay)

    def outputs(self) -> Iterator[float]:
        messages, prior = self.code.first_messages(self.observation), np.zeros(self.message.shape, np.float32)
        while True:
            extrinsic = [self.code.iterate(messages, prior) for _ in range(self.inner)][-1]
            prior = self._from_relay(extrinsic)
            yield from (self.meter.information(self.message, llrs) for llrs in (extrinsic, prior))

    def subcodes(self) -> list[Curve]:
        if not self.relay_is_irregular:
            return []
        aligned = np.where(self.relay_code.encode(self.message), -self.relay_llrs, self.relay_llrs)
        return parallel_subcode_curves(self.meter, aligned)

    def inner_curves(self) -> tuple[Curve, Curve]:
        """What reaches the source's irregular code, and what reaches the relay's."""
        assert isinstance(self.code, SerialCode)
        direct = SerialStage(self.node, self.meter, self.message, self.inner, self.code, self.observation)
        relayed = self.meter.information(self.relay_code.encode(self.message), self.relay_llrs)
        return direct.inner_curve(), Curve("demapper", GRID, np.full(len(GRID), relayed))

    def _from_relay(self, prior: Llrs) -> Llrs:
        return self.relay_code.decode(self.relay_llrs, prior, coded_output=False, saturate=True).info


@dataclass(frozen=True)
class TurboStage(Stage):
    """Two copies of a convolutional code in parallel. A systematic bit is sent once, and neither hands it on."""

    code: TrellisCode
    llrs: Llrs
    is_systematic: bool

    def curves(self) -> tuple[Curve, Curve]:
        places = self.code.coded_at[: self.code.info_bits, 0]
        own = np.where(places >= 0, self.llrs[:, places], 0) if self.is_systematic else np.float32(0)

        def extrinsic(prior: Llrs) -> Llrs:
            return self.code.decode(self.llrs, prior, coded_output=False, saturate=True).info - own

        curve = self.meter.curve("component 1", self.message, extrinsic)
        return curve, Curve("component 2", curve.a_priori, curve.extrinsic)

    def outputs(self) -> Iterator[float]:
        """The scheme sends one component only, so there is no run to follow."""
        return iter(())
