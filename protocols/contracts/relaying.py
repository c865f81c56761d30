"""The contract of a relaying rule."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Bits, Reals, Trials
from phy.codes.iteration import Decided
from phy.information.sinr import added, ratio
from protocols.contracts.schedules import Access
from protocols.contracts.signals import Burst, Reception
from protocols.contracts.transceiver import LINEAR, Copy, Transceiver
from protocols.errors import ProtocolError, WrongArgument
from protocols.keys.table import Keys


class Relaying(Keys):
    """Derive from it, and give `forward`. Your annotated attributes become `scheme.*` keys."""

    needs_check: ClassVar[bool] = False
    """Whether it goes by `heard.passes`. Frames then carry a CRC."""
    decodes: ClassVar[bool] = True
    amplifies: ClassVar[bool] = False
    compresses: ClassVar[bool] = False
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
        copies = self._copies(self._detector)
        if self._in_use is True or np.all(self._in_use):
            return self._transceiver.decode(copies)
        # One trial is decoded in any case, for the shape of the bits.
        rows = np.flatnonzero(self._in_use) if np.any(self._in_use) else np.zeros(1, np.int64)
        some = self._transceiver.decode_some(copies, rows)
        bits = np.zeros((self._trials, some.bits.shape[1]), some.bits.dtype)
        iterations = np.ones(self._trials, np.int64)
        bits[rows], iterations[rows] = some
        return Decided(bits, iterations)

    @property
    def passes(self) -> Trials:
        """Whether the decoded frame passes its check."""
        if not self._transceiver.crc.can_tell:
            raise ProtocolError("heard.passes needs a CRC; give the rule needs_check = True, or set scheme.crc_bits")
        return self._transceiver.crc.passes(self.decided.bits)

    def burst(
        self,
        *,
        decoded: Trials | bool = False,
        amplified: Trials | bool = False,
        compressed: Trials | bool = False,
        fixed_gain: bool = False,
    ) -> Burst:
        """The decoded frame in some trials, the amplified or compressed signal in others, and silence in the rest.

        An amplified signal has the relay's power. With a `fixed_gain`, it has that on average over the fades.
        """
        link = self._transceiver
        for name, chosen in (("decoded", decoded), ("amplified", amplified), ("compressed", compressed)):
            self._check_trials(name, chosen)
        if fixed_gain and (amplified is False or compressed is not False):
            raise ProtocolError("fixed_gain goes with amplified, and not with compressed")
        if amplified is False and compressed is False:
            return link.encoded(self.relay, self.decided.bits)._replace(sent=decoded)
        burst = link.amplified(self.relay, self._linear_copies, self._input_over_its_mean() if fixed_gain else None)
        if compressed is not False:
            burst = link.compressed(burst, np.broadcast_to(compressed, self._trials))
        if decoded is not False:
            is_decoded = np.broadcast_to(decoded, self._trials)
            burst = link.either(is_decoded, link.encoded(self.relay, self.decided.bits), burst)
        return burst._replace(sent=decoded | amplified | compressed)

    def record(self, name: str, values: ArrayLike, *, where: Trials | bool = True) -> None:
        """A measure of one's own: a number for each trial, or one for all. Only the trials `where` count."""
        self._check_trials("where", where)
        if recorder := self._receptions[0].recorder:
            recorder.record(name, values, self.frame, where & self._in_use)

    @property
    def _trials(self) -> int:
        return len(self._receptions[0].samples)

    @cached_property
    def _in_use(self) -> Trials | bool:
        return reduce(or_, (reception.in_use.get(self.frame, True) for reception in self._receptions))

    def _check_trials(self, name: str, chosen: Trials | bool) -> None:
        if np.asarray(chosen).dtype != bool or np.shape(chosen) not in ((), (self._trials,)):
            raise WrongArgument(f"{name} takes True, False, or one of those for each of {self._trials} trials")

    def _input_over_its_mean(self) -> Reals:
        now = mean = np.ones((1, 1))
        for reception in self._receptions:
            assert reception.conditions
            power, is_used = reception.conditions.input_power(), reception.in_use.get(self.frame, True)
            now = added(now, power.now * np.reshape(is_used, (-1, 1)))
            mean = mean + power.mean * np.reshape(is_used, (-1, 1))
        return ratio(now, mean)

    @cached_property
    def _linear_copies(self) -> list[Copy]:
        return self._copies(LINEAR)

    def _copies(self, detector: str | None) -> list[Copy]:
        slots = (
            (reception, self._transceiver.observe(reception, detector, self.relay)) for reception in self._receptions
        )
        return [copy for reception, slot in slots for copy in Copy.all_of(self.frame, reception, slot)]
