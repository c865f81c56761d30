"""What a link suffers beside its path loss and its fading."""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Reals, Samples
from phy.randomness import Randomness


@dataclass(frozen=True)
class Impairments:
    shadowing_db: float = 0.0
    """The standard deviation of log-normal shadowing, whose median is 0 dB."""
    estimation_error: float = 0.0
    """The variance of a channel estimate's error, over the link's mean power."""
    evm: float = 0.0
    """The amplitude of a sender's distortion, over that of its signal."""

    def shadows(self, generator: Randomness, trials: int) -> Reals:
        """A factor on the power, for each trial."""
        return 10 ** (generator.normal(0, self.shadowing_db, trials) / 10)

    def estimate(self, fades: Samples, pilot_noise: Samples) -> Samples:
        """The linear MMSE estimate, whose error is uncorrelated with it. Both arrays have a mean power of 1."""
        error = self.estimation_error
        pilots = fades + pilot_noise * np.float32((error / (1 - error)) ** 0.5)
        return np.asarray(pilots * np.float32(1 - error), np.complex64)
