"""Concatenated codes and their iterative decoders."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.iteration import Decided, Iterations, Messages
from phy.codes.trellis_code import TrellisCode
from phy.trellis.laid import Laid, in_order

Observation = TypeVar("Observation")


class IterativeCode(ABC, Generic[Observation]):
    """A code whose decoder repeats one step. Limits on iterations are upper limits."""

    @property
    @abstractmethod
    def info_bits(self) -> int: ...

    @abstractmethod
    def encode(self, bits: Bits) -> Bits: ...

    @abstractmethod
    def first_messages(self, observation: Observation) -> Messages: ...

    @abstractmethod
    def iterate(self, messages: Messages, prior: Llrs) -> Llrs:
        """Update the messages, and return the extrinsic LLRs of the information bits."""

    @abstractmethod
    def coded_extrinsic(self, messages: Messages) -> Llrs:
        """What the decoder can tell a detector of the bits on the air."""

    def laid_prior(self, prior: Llrs | Laid) -> Llrs | Laid:
        """As `iterate_in_lanes` takes it at no cost."""
        return in_order(prior)

    def iterate_in_lanes(self, messages: Messages) -> Llrs | Laid:
        """As `iterate`, on the message `prior`. Its LLRs are arranged as that is."""
        return self.iterate(messages, messages["prior"])

    def decode(self, observation: Observation, iterations: int) -> Decided:
        state = Iterations.start(self.info_bits, self.first_messages(observation))
        for iteration in range(1, iterations + 1):
            state.messages["prior"] = self.laid_prior(state.messages["prior"])
            if state.settle(self.iterate_in_lanes(state.messages), iteration):
                break
        return state.decided

    def decode_with(
        self, observation: Observation, parallel: TrellisCode, parallel_llrs: Llrs, inner: int, outer: int
    ) -> Decided:
        """Decode together with a second codeword of the same message, such as a relay's. Counts outer iterations.

        This code's own messages persist from one outer iteration to the next.
        """
        state = Iterations.start(self.info_bits, self.first_messages(observation) | {"parallel": parallel_llrs})
        messages = state.messages
        for iteration in range(1, outer + 1):
            for _ in range(inner):
                messages["prior"] = self.laid_prior(messages["prior"])
                messages["extrinsic"] = self.iterate_in_lanes(messages)
                if state.settle(messages["extrinsic"], iteration, messages["prior"]):
                    return state.decided
            extrinsic = self.laid_prior(messages["extrinsic"])
            messages["parallel"] = parallel.laid(messages["parallel"])
            messages["prior"] = self.laid_prior(
                parallel.exchange(messages["parallel"], extrinsic, coded_output=False)[0]
            )
            if state.settle(extrinsic, iteration, messages["prior"]):
                break
        return state.decided


@dataclass(frozen=True)
class SerialCode(IterativeCode[Llrs]):
    """The inner code encodes the outer codeword; its interleaver is folded in with `TrellisCode.behind`."""

    outer: TrellisCode
    inner: TrellisCode

    @property
    def info_bits(self) -> int:
        return self.outer.info_bits

    def encode(self, bits: Bits) -> Bits:
        return self.inner.encode(self.outer.encode(bits))

    def first_messages(self, observation: Llrs) -> Messages:
        return {"channel": observation, "feedback": np.zeros((len(observation), self.outer.coded_bits), np.float32)}

    def iterate(self, messages: Messages, prior: Llrs) -> Llrs:
        return in_order(self._iterate(messages, prior))

    def laid_prior(self, prior: Llrs | Laid) -> Laid:
        return self.outer.laid_info(prior)

    def iterate_in_lanes(self, messages: Messages) -> Laid:
        return self._iterate(messages, messages["prior"])

    def _iterate(self, messages: Messages, prior: Llrs | Laid) -> Laid:
        messages["channel"] = self.inner.laid(messages["channel"])
        messages["inner"], _ = self.inner.exchange(messages["channel"], messages["feedback"], coded_output=False)
        extrinsic, messages["feedback"] = self.outer.exchange(messages["inner"], prior)
        return extrinsic

    def coded_extrinsic(self, messages: Messages) -> Llrs:
        messages["channel"] = self.inner.laid(messages["channel"])
        return in_order(self.inner.exchange(messages["channel"], messages["feedback"])[1])
