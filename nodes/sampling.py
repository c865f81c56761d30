"""The medium's part in importance sampling: it tilts each fade, and keeps the weight."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phy.arrays import Reals, Samples
from phy.channel.fading import Fading
from phy.channel.tilting import ladder, summed_power
from phy.randomness import Randomness
from protocols.influence import Fade

MOST_FADES = 12
"""For one frame. Each one that is not the cause of an error about doubles the weights' variance."""


class TooManyFades(Exception):
    pass


@dataclass
class Sampler:
    """For one batch. SNRs are summed over a listener's antennas."""

    critical_snr: Reals | float
    """Where a link fails. If there is one for each trial, every fade is set to it, and nothing is weighted."""
    copies: Mapping[str, int]
    """The most signals that each listener sums for a frame."""
    rows: Any = None
    """For a protocol that reacts: the trial of each row."""
    _logs: dict[Any, Any] = field(default_factory=dict)
    _drawn: Counter[int] = field(default_factory=Counter)

    def for_rows(self, rows: Any) -> "Sampler":
        return replace(self, rows=rows)

    def __call__(
        self, fade: Fade, generator: Randomness, channel: Samples, fading: Fading, power: float, mean_snr: float
    ) -> None:
        """Change a channel that was drawn with `power`, on a link that has `mean_snr` at one antenna."""
        _, receivers, senders, _ = channel.shape
        share, logs = self.critical_snr / (mean_snr * receivers), np.zeros(len(channel))
        if isinstance(share, np.ndarray):
            wanted = np.minimum(share if self.rows is None else share[self.rows], 1) * power * receivers * senders
            channel *= np.sqrt(wanted / summed_power(channel)).astype(np.float32).reshape(-1, 1, 1, 1)
        else:
            rungs = ladder(fading, receivers * senders, share, self.copies.get(fade.listener, 1))
            logs = rungs.tilt(generator, channel, power)
        if self.rows is None:
            self._logs[fade] = logs
            return
        # A signal is made again whenever it is needed, and must count once.
        starts = np.broadcast_to(fade.start, len(logs)).tolist()
        for row, start, log in zip(self.rows.tolist(), starts, logs.tolist(), strict=True):
            self._drawn[row] += (key := (row, *fade[:2], start)) not in self._logs
            self._logs[key] = log
            if self._drawn[row] > MOST_FADES:
                raise TooManyFades

    def weights(self, fades: Iterable[Fade] | None, trials: int) -> Reals:
        """Of these fades together, or of all that each trial has met."""
        if self._drawn:
            return np.exp(np.bincount([key[0] for key in self._logs], list(self._logs.values()), trials))
        own = sorted(self._logs if fades is None else fades)
        return np.exp(sum((self._logs.get(fade, 0) for fade in own), np.zeros(trials)))


def is_tilted(fading: Fading, gain: float) -> bool:
    return fading.law != "none" and 0 < gain < math.inf
