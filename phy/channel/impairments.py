"""What a link suffers beside its path loss and its fading."""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Reals, Samples
from phy.channel.noise import complex_gaussian
from phy.randomness import Randomness


@dataclass(frozen=True)
class Impairments:
    shadowing_db: float = 0.0
    """The standard deviation of log-normal shadowing, whose median is 0 dB."""
    estimation_error: float = 0.0
    """The variance of a channel estimate's error, over the link's mean power."""

    def shadows(self, generator: Randomness, trials: int) -> Reals:
        """A factor on the power, for each trial."""
        return 10 ** (generator.normal(0, self.shadowing_db, trials) / 10)

    def estimate(self, generator: Randomness, channel: Samples, power: float) -> Samples:
        """The linear MMSE estimate from a noisy pilot, so that the error is uncorrelated with the estimate."""
        error = self.estimation_error
        return (channel + complex_gaussian(generator, channel.shape, power * error / (1 - error))) * np.float32(
            1 - error
        )
