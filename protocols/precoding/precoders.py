"""The precoders, by name."""

import numpy as np
from numpy.typing import ArrayLike

from protocols.contracts.precoder import ALAMOUTI, Aim, Precoder


class Beamforming(Precoder):
    has_unit_beams = True
    is_monotone = True


class AntennaSelection(Precoder):
    """One antenna sends all subcarriers, as it does behind one radio chain."""

    has_unit_beams = True
    is_monotone = True

    def weights(self, aim: Aim) -> ArrayLike:
        strengths = (abs(aim.channel) ** 2).sum(axis=(1, 4))
        antennas = np.arange(aim.shape[1])[:, None]
        return (antennas == strengths.argmax(axis=1, keepdims=True))[..., None]


PRECODERS: dict[str, type[Precoder] | None] = {
    ALAMOUTI: None,  # It needs no knowledge, and is a part of the waveform.
    "beamforming": Beamforming,
    "antenna-selection": AntennaSelection,
}
