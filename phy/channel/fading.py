"""Flat fading, independent between antenna pairs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phy.arrays import Samples, Times
from phy.channel import doppler
from phy.channel.noise import complex_gaussian
from phy.compiled.kernel import inlined, kernel
from phy.randomness import Randomness


@dataclass(frozen=True)
class Fading:
    law: Literal["none", "rayleigh", "rician", "nakagami"] = "none"
    coherence: Literal["symbol", "block", "frame"] = "block"
    """One draw for each symbol, each space-time block, or each transmission."""
    rician_k: float = 0.0
    """Line-of-sight power over scattered power. The line of sight has phase 0."""
    nakagami_m: float = 1.0
    doppler: float | None = None
    """The largest Doppler shift of the scattered waves, in cycles a symbol period; None for independent draws."""

    def draw(
        self,
        generator: Randomness,
        waveform_shape: tuple[int, ...],
        receive_antennas: int,
        power: float,
        start: Times = 0,
    ) -> Samples:
        """The channel of a waveform: (trials, receive antennas, send antennas, fades), with E|h|² = `power`.

        The fades share the waveform's periods equally.
        """
        trials, send_antennas, periods = waveform_shape
        hold = {"symbol": 1, "block": send_antennas, "frame": periods}[self.coherence]
        shape = (trials, receive_antennas, send_antennas, periods // hold)

        def scatter(share: float) -> Samples:
            if self.doppler is None:
                return complex_gaussian(generator, shape, share)
            return doppler.scattered(generator, shape, self.doppler, start, hold) * np.float32(np.sqrt(share))

        match self.law:
            case "none":
                return np.full((*shape[:3], 1), np.sqrt(power), np.complex64)
            case "rayleigh":
                return scatter(power)
            case "rician":
                scattered = power / (1 + self.rician_k)
                return scatter(scattered) + np.complex64(np.sqrt(scattered * self.rician_k))
            case "nakagami":
                magnitude = np.sqrt(generator.gamma(self.nakagami_m, power / self.nakagami_m, shape)).astype(np.float32)
                phase = generator.random(shape, np.float32) * np.float32(2 * np.pi)
                return np.stack([magnitude * np.cos(phase), magnitude * np.sin(phase)], -1).view(np.complex64)[..., 0]


@kernel("void(c8[:, :, ::1], c8[:, :, :, ::1], c8[:, :, ::1])")
def add_faded(waveform: Samples, channel: Samples, samples: Samples) -> None:
    """Add H·x to `samples`, (trials, receive antennas, periods)."""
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
