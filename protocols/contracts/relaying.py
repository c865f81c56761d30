"""The contract of a relaying rule."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from phy.arrays import Bits, Reals, Trials
from phy.codes.iteration import Decided
from protocols.contracts.schedules import Access
from protocols.contracts.signals import Burst, Reception
from protocols.contracts.transceiver import LINEAR, Copy, Transceiver
from protocols.errors import ProtocolError
from protocols.keys.table import Keys


class Relaying(Keys):
    """Derive from it, and give `forward`. Your annotated attributes become `scheme.*` keys."""

    needs_check: ClassVar[bool] = False
    """Whether it goes by `heard.passes`. Frames then carry a CRC."""
    decodes: ClassVar[bool] = True
    amplifies: ClassVar[bool] = False
    is_genie: ClassVar[bool] = False
    """Whether `heard.decided` is the truth. Results then list the rule as a genie."""
    is_monotone: ClassVar[bool] = False
    """A promise to importance sampling: it loses a frame only by weak links, never by strong ones or by chance."""
    access: ClassVar[Access] = "fixed"
    """How relays get their slot: each its own; only `on-request`; or one for all, by `contention`."""

    @abstractmethod
    def forward(self, heard: "Heard") -> Burst:
        """What the relay sends of a frame, as `heard.burst(...)` gives it."""


@dataclass
class Heard:
    """One frame at a relay, in a batch of trials. Each array has a row for each trial."""

    relay: str
    frame: int
    _receptions: Sequence[Reception]
    _transceiver: Transceiver
    _detector: str | None
    _truth: Bits | None = None

    @cached_property
    def snr(self) -> Reals:
        """With which it arrived, as a linear mean over the frame. Interference counts as noise."""
        return self._transceiver.snr(self._linear_copies)

    @cached_property
    def decided(self) -> Decided:
        """The relay decodes only if this is asked for."""
        if self._truth is not None:
            return Decided(self._truth, np.zeros(len(self._truth), np.int64))
        return self._transceiver.decode(self._copies(self._detector))

    @property
    def passes(self) -> Trials:
        """Whether the decoded frame passes its check."""
        if not self._transceiver.crc.can_tell:
            raise ProtocolError("heard.passes needs a CRC; give the rule needs_check = True, or set scheme.crc_bits")
        return self._transceiver.crc.passes(self.decided.bits)

    def burst(self, *, decoded: Trials | bool = False, amplified: Trials | bool = False) -> Burst:
        """The decoded frame in some trials, the amplified signal in others, and silence in the rest."""
        link, trials = self._transceiver, len(self._receptions[0].samples)
        for name, chosen in (("decoded", decoded), ("amplified", amplified)):
            if np.asarray(chosen).dtype != bool or np.shape(chosen) not in ((), (trials,)):
                raise ProtocolError(f"{name} takes True, False, or one of those for each of {trials} trials")
        if amplified is False:
            return link.encoded(self.relay, self.decided.bits)._replace(sent=decoded)
        burst = link.amplified(self.relay, self._linear_copies)
        if decoded is not False:
            burst = link.either(np.broadcast_to(decoded, trials), link.encoded(self.relay, self.decided.bits), burst)
        return burst._replace(sent=decoded | amplified)

    @cached_property
    def _linear_copies(self) -> list[Copy]:
        return self._copies(LINEAR)

    def _copies(self, detector: str | None) -> list[Copy]:
        slots = (
            (reception, self._transceiver.observe(reception, detector, self.relay)) for reception in self._receptions
        )
        return [copy for reception, slot in slots for copy in Copy.all_of(self.frame, reception, slot)]
