"""A test bench: one slot of a scheme's steady state, outside any timeline, with the true bits at hand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from phy.arrays import Bits, Samples
from phy.information.exit_curves import Meter
from phy.randomness import random_bits, stream
from protocols.contracts.signals import Reception


@dataclass(frozen=True)
class Bench:
    air: Callable[[str, str, Mapping[str, Samples]], Reception]
    """From a listener, the sender that it wants, and the waveforms of all senders."""
    meter: Meter

    def bits(self, name: str, count: int) -> Bits:
        return random_bits(stream(self.meter.seed, "bench", name), 1, count)
