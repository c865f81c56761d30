"""Flat fading: the laws that have closed forms, and passing a waveform through its fades."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Samples
from phy.compiled.kernel import inlined, kernel


class KnownLaw(NamedTuple):
    """Rayleigh's law, or else Rice's or Nakagami's."""

    rician_k: float = 0.0
    """Line-of-sight power over scattered power. The line of sight has phase 0."""
    nakagami_m: float = 1.0


@kernel("void(c8[:, :, ::1], c8[:, :, :, ::1], c8[:, :, ::1])")
def add_faded(waveform: Samples, channel: Samples, samples: Samples) -> None:
    """Add H·x to `samples`, (trials, receive antennas, periods).

    `channel` is (trials, receive antennas, send antennas, fades), and its fades share the periods equally.
    """
    trials, receivers, senders, fades = channel.shape
    hold = waveform.shape[2] // fades
    for trial in range(trials):
        for receiver in range(receivers):
            for sender in range(senders):
                x, h, y = waveform[trial, sender], channel[trial, receiver, sender], samples[trial, receiver]
                # With a constant for a short hold, LLVM vectorises across the fades.
                if hold == 1:
                    _add_held(x, h, y, 1)
                elif hold == 2:
                    _add_held(x, h, y, 2)
                else:
                    _add_held(x, h, y, hold)


@inlined
def _add_held(x: Samples, h: Samples, y: Samples, hold: int) -> None:
    for fade in range(len(h)):
        for held in range(hold):
            t = np.uint64(fade * hold + held)
            y[t] += h[fade] * x[t]
