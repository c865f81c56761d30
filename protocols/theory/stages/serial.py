"""An irregular code against all that lies between it and the channel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.concatenation import SerialCode
from phy.codes.joint_decoding import JointDecoder
from phy.information.exit_curves import Curve
from phy.trellis.laid import in_order
from protocols.theory.stages.stage import Stage
from protocols.theory.subcodes import outer_subcode_curves

_DETECTOR_ROUNDS = 2


@dataclass(frozen=True)
class SerialStage(Stage):
    code: SerialCode
    llrs: Llrs

    @cached_property
    def codeword(self) -> Bits:
        return self.code.outer.encode(self.message)

    def inner_curve(self) -> Curve:
        def extrinsic(prior: Llrs) -> Llrs:
            return self.code.inner.decode(self.llrs, prior, coded_output=False, saturate=True).info

        return self.meter.curve("demapper and unity-rate code", self.codeword, extrinsic)

    def curves(self) -> tuple[Curve, Curve]:
        outer = self.meter.curve(
            "IRCC(α)", self.codeword, lambda llrs: self.code.outer.decode(llrs, saturate=True).coded
        )
        return self.inner_curve(), outer

    def outputs(self) -> Iterator[float]:
        messages, prior = self.code.first_messages(self.llrs), np.zeros(self.message.shape, np.float32)
        while True:
            self.code.iterate(messages, prior)
            yield from (
                self.meter.information(self.codeword, in_order(messages[name])) for name in ("inner", "feedback")
            )

    def subcodes(self) -> list[Curve]:
        return outer_subcode_curves(self.meter)


@dataclass(frozen=True)
class InterferedStage(SerialStage):
    """The inner decoder is all of the joint detector, the interferer's decoder and the unity-rate decoder."""

    joint: JointDecoder

    def inner_curve(self) -> Curve:
        messages = self.joint.first_messages()

        def extrinsic(prior: Llrs) -> Llrs:
            # The priors grow from point to point, so each point goes on from the last, as a real decoder does.
            messages["feedback"] = prior
            for _ in range(_DETECTOR_ROUNDS):
                self.joint.detect_again(messages)
            return self.code.inner.decode(messages["channel"], prior, coded_output=False, saturate=True).info

        return self.meter.curve("detector, interferer's code and unity-rate code", self.codeword, extrinsic)

    def outputs(self) -> Iterator[float]:
        messages, prior = self.joint.first_messages(), np.zeros(self.message.shape, np.float32)
        while True:
            self.joint.detect_again(messages)
            self.code.iterate(messages, prior)
            yield from (
                self.meter.information(self.codeword, in_order(messages[name])) for name in ("inner", "feedback")
            )
