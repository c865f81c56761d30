"""No fading, and the laws of Rayleigh, Rice and Nakagami."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from phy.arrays import Samples
from phy.channel import doppler
from phy.channel.beams import correlate_antennas
from phy.channel.noise import complex_gaussian
from phy.channel.taps import Tap, normalised, responses
from protocols.channels.profiles import Delay, ProfileKey, scales, taps_of
from protocols.contracts.channel import Channel, Link

CLASSICAL = "none", "rayleigh", "rician", "nakagami"
RicianK = Annotated[float, Field(ge=0, le=1e9, description="For rician: line-of-sight over scattered power, linear.")]
NakagamiM = Annotated[float, Field(ge=0.5, le=1e9, description="For nakagami: the shape; 1 is Rayleigh.")]
AntennaCorrelation = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="For rayleigh and rician: r. The fades of the antennas i and j have the correlation r^|i − j|, at"
        " both ends of a link.",
    ),
]


class NoFading(Channel):
    fades = False
    is_flat = True
    draws_by_row = True

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        return np.ones(link.shape, np.complex64)


class Scattering(Channel):
    """A law with Gaussian waves in it."""

    is_flat = True
    draws_by_row = True

    doppler_hz: float | None = None
    antenna_correlation: AntennaCorrelation = 0.0

    @property
    def change(self) -> "Rayleigh":
        """As in `Fading`."""
        return Rayleigh(antenna_correlation=self.antenna_correlation)

    def scattered(self, link: Link, random: np.random.Generator, taps: int) -> Samples:
        """With the taps in place of the frequencies."""
        if self.doppler_hz is None:
            fades = complex_gaussian(random, (*link.shape[:4], taps))
        else:
            waves = link.stream(link.sender, link.listener, lasting=True)
            starts, shift = link.times[:, 0, 0, 0, 0], self.doppler_hz / link.symbol_rate
            shape = *link.shape[:3], taps, link.shape[3]
            fades = doppler.scattered(waves, shape, shift, starts, link.coherence).swapaxes(3, 4)
        if self.antenna_correlation:
            correlate_antennas(fades, self.antenna_correlation)
        return fades


class Rayleigh(Scattering):
    profile: ProfileKey | None = None
    delay_spread: Delay | None = None

    @field_validator("delay_spread")
    @classmethod
    def _is_there_if_needed(cls, spread: str | None, info: ValidationInfo) -> str | None:
        if spread is None and scales(profile := info.data.get("profile")):
            raise ValueError(f'the delays of {profile} count delay spreads, so give one, such as "300 ns"')
        return spread

    @property
    def is_flat(self) -> bool:  # type: ignore[override]
        return self.profile is None

    @property
    def k_and_m(self) -> tuple[float, float] | None:
        return None if self.profile or self.antenna_correlation else (0, 1)

    @property
    def taps(self) -> tuple[Tap, ...]:
        return taps_of(self.profile, self.delay_spread) if self.profile else (Tap(0.0, 1.0),)

    @property
    def change(self) -> "Rayleigh":
        return _Echoes(**dict(self) | {"doppler_hz": None})

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        if self.is_flat:
            return self.scattered(link, random, 1)
        taps, frequencies = self.taps, link.frequencies[0, 0, 0, 0]
        echoes = responses([tap for tap in taps if not tap.is_line_of_sight], frequencies)
        direct = responses([tap for tap in taps if tap.is_line_of_sight], frequencies)
        if not len(echoes):
            return np.broadcast_to(direct.sum(axis=0), link.shape)
        fades = self.scattered(link, random, len(echoes)).reshape(-1, len(echoes)) @ echoes
        if len(direct):
            fades += direct.sum(axis=0)
        return fades.reshape(link.shape)


class _Echoes(Rayleigh):
    """A profile without its line of sight, unless that is all that it has."""

    @property
    def taps(self) -> tuple[Tap, ...]:
        taps = super().taps
        echoes = [tap for tap in taps if not tap.is_line_of_sight]
        return normalised(echoes or [tap._replace(is_line_of_sight=False) for tap in taps])


class Rician(Scattering):
    rician_k: RicianK = 1.0

    @property
    def k_and_m(self) -> tuple[float, float] | None:
        return None if self.antenna_correlation else (self.rician_k, 1)

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        fades = self.scattered(link, random, 1)
        fades *= np.float32(math.sqrt(1 / (1 + self.rician_k)))
        fades += np.float32(math.sqrt(self.rician_k / (1 + self.rician_k)))
        return fades


class Nakagami(Channel):
    is_flat = True
    draws_by_row = True

    nakagami_m: NakagamiM = 2.0

    @property
    def k_and_m(self) -> tuple[float, float]:
        return 0, self.nakagami_m

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        magnitude = np.sqrt(random.gamma(self.nakagami_m, 1 / self.nakagami_m, link.shape)).astype(np.float32)
        phase = random.random(link.shape, np.float32) * np.float32(2 * np.pi)
        return np.stack([magnitude * np.cos(phase), magnitude * np.sin(phase)], -1).view(np.complex64)[..., 0]
