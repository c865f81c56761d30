"""The information that an ideal code of a scheme's rate would gather from its signals."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from phy.arrays import Reals, Trials
from protocols.contracts.gauge import Gauge
from protocols.contracts.signals import Arrival, Label, Reception
from protocols.contracts.transceiver import Copy
from protocols.errors import BeyondTheIdealCode, ProtocolError
from protocols.receivers.information import Information


@dataclass(frozen=True)
class IdealGauge(Gauge):
    receiver: Information
    detector: str
    label_of: Callable[[Arrival], Label | None]
    """For symbols of the mean power 1."""
    trusts_relays: bool
    """A destination does, so a wrong copy spoils its frame. To an eavesdropper, such a copy is only noise."""

    def copies(self, reception: Reception, listener: str) -> list[Copy]:
        wanted, others = (tuple(map(self._labelled, own)) for own in (reception.wanted, reception.interference))
        with _named():
            slot = self.receiver.observe(
                reception._replace(wanted=wanted, interference=others), self.detector, listener
            )
        return [Copy(slot, place) for place in range(len(wanted))]

    def information(self, copies: Sequence[Copy]) -> Reals:
        with _named():
            gathered = self.receiver.gathered(copies)
            if any(len(slot.arrivals) > 1 for slot, _ in copies):
                self.receiver.decode(copies)  # It takes the frame out of its slots.
        return gathered

    def suffices(self, information: Reals) -> Trials:
        return self.receiver.limit.is_reached_by(information)

    def remove(self, copy: Copy, trials: Trials) -> None:
        copy.slot.remove(copy.place, trials)

    def _labelled(self, arrival: Arrival) -> Arrival:
        label = self.label_of(arrival)
        if label and not self.trusts_relays and np.any(label.spoiled):
            is_wrong = np.reshape(label.spoiled, (-1, 1))
            gain, noise = np.where(is_wrong, 0.0, label.gain), np.where(is_wrong, label.power, label.noise)
            label = label._replace(gain=gain, noise=noise, spoiled=False)
        return arrival._replace(label=label)


@contextmanager
def _named() -> Iterator[None]:
    try:
        yield
    except BeyondTheIdealCode as error:
        raise ProtocolError(f"measures: the information cannot be worked out, because {error.args[0]}") from None
