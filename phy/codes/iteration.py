"""Iterating on a batch of trials until each one is sure of its bits."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Llrs, hard_decisions
from phy.trellis.laid import Laid, in_order, sample_of

CONFIDENT = 20.0
"""A trial stops once every a-posteriori LLR is this large: a wrong bit then has odds of 2e-9."""
LEAST_GAIN, SAMPLE = 1.002, 8192
"""A decoder makes progress if the mean tanh²(LLR/2) of about that many bits beats its best by this factor."""

Messages = dict[str, Any]
"""What a decoder keeps between iterations, each an array with a row for each trial, or `Laid`."""


class Decided(NamedTuple):
    bits: Bits
    """(trials, information bits)"""
    iterations: NDArray[np.int64]
    """(trials,)"""

    @classmethod
    def at_once(cls, llrs: Llrs) -> "Decided":
        return cls(hard_decisions(llrs), np.ones(len(llrs), np.int64))


class Iterations:
    """The decisions so far, and the `messages` of the trials that are still `open`, which it keeps in step."""

    def __init__(self, trials: int, info_bits: int, messages: Messages | None = None, patience: int = 0) -> None:
        """With a `patience`, a trial also closes after that many iterations without progress."""
        self._patience, self._best, self._last_gain = patience, np.zeros(trials), np.zeros(trials, np.int64)
        self.messages, self.open = messages or {}, np.arange(trials)
        self._decided = Decided(np.zeros((trials, info_bits), np.uint8), np.zeros(trials, np.int64))
        self._latest: Sequence[Llrs | Laid] = (np.zeros((trials, info_bits), np.float32),)

    @classmethod
    def start(cls, info_bits: int, messages: Messages) -> "Iterations":
        """Adds the message `prior`: what another code says of the information bits."""
        trials = len(next(iter(messages.values())))
        return cls(trials, info_bits, messages | {"prior": np.zeros((trials, info_bits), np.float32)})

    @property
    def decided(self) -> Decided:
        self._decided.bits[self.open] = hard_decisions(_total(self._latest))
        return self._decided

    def settle(self, llrs: Llrs | Laid, iteration: int, prior: Llrs | Laid | None = None) -> bool:
        """Take the open trials' LLRs, and close those that are confident. True once none is open.

        If they leave out a `prior`, it must be arranged as they are.
        """
        self._decided.iterations[self.open], self._latest = iteration, (llrs,) if prior is None else (llrs, prior)
        goes_on = self._progresses(_total(self._latest), iteration) if self._patience else True
        # Until the last iterations, a look at a few bits finds doubt in every trial.
        if (_in_doubt(reduce(np.add, map(sample_of, self._latest))) & goes_on).all():
            return False
        posterior = _total(self._latest)
        if (in_doubt := _in_doubt(posterior) & goes_on).all():
            return False
        self._decided.bits[self.open[~in_doubt]] = hard_decisions(posterior[~in_doubt])
        self.open, self._latest = self.open[in_doubt], (posterior[in_doubt],)
        self.messages.update({name: llrs[in_doubt] for name, llrs in self.messages.items()})
        return not len(self.open)

    def _progresses(self, posterior: Llrs, iteration: int) -> NDArray[np.bool_]:
        certainty = np.square(np.tanh(posterior[:, :: 1 + posterior.shape[1] // SAMPLE] / 2)).mean(axis=1)
        gains = certainty > self._best[self.open] * LEAST_GAIN
        self._best[self.open[gains]], self._last_gain[self.open[gains]] = certainty[gains], iteration
        return iteration - self._last_gain[self.open] < self._patience


def _total(parts: Sequence[Llrs | Laid]) -> Llrs:
    return reduce(np.add, map(in_order, parts))


def _in_doubt(posterior: Llrs) -> NDArray[np.bool_]:
    return np.abs(posterior).min(axis=1, initial=np.inf) < CONFIDENT
