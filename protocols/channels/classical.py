"""No fading, and the laws of Rayleigh, Rice and Nakagami."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from phy.arrays import Samples
from phy.channel import doppler
from phy.channel.noise import complex_gaussian
from protocols.contracts.channel import Channel, Link

CLASSICAL = "none", "rayleigh", "rician", "nakagami"
RicianK = Annotated[float, Field(ge=0, le=1e9, description="For rician: line-of-sight over scattered power, linear.")]
NakagamiM = Annotated[float, Field(ge=0.5, le=1e9, description="For nakagami: the shape; 1 is Rayleigh.")]


class NoFading(Channel):
    fades = False
    draws_by_row = True

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        return np.ones(link.shape, np.complex64)


class Rayleigh(Channel):
    draws_by_row = True

    doppler_hz: float | None = None

    @property
    def k_and_m(self) -> tuple[float, float]:
        return 0, 1

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        if self.doppler_hz is None:
            return complex_gaussian(random, link.shape)
        waves = link.stream(link.sender, link.listener, lasting=True)
        starts, shift = link.times[:, 0, 0, 0, 0], self.doppler_hz / link.symbol_rate
        return doppler.scattered(waves, link.shape[:4], shift, starts, link.coherence)[..., None]


class Rician(Rayleigh):
    rician_k: RicianK = 1.0

    @property
    def k_and_m(self) -> tuple[float, float]:
        return self.rician_k, 1

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        fades = super().draw(link, random)
        fades *= np.float32(math.sqrt(1 / (1 + self.rician_k)))
        fades += np.float32(math.sqrt(self.rician_k / (1 + self.rician_k)))
        return fades


class Nakagami(Channel):
    draws_by_row = True

    nakagami_m: NakagamiM = 2.0

    @property
    def k_and_m(self) -> tuple[float, float]:
        return 0, self.nakagami_m

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        magnitude = np.sqrt(random.gamma(self.nakagami_m, 1 / self.nakagami_m, link.shape)).astype(np.float32)
        phase = random.random(link.shape, np.float32) * np.float32(2 * np.pi)
        return np.stack([magnitude * np.cos(phase), magnitude * np.sin(phase)], -1).view(np.complex64)[..., 0]
