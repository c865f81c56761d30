"""Relay selection, after Bletsas, Khisti, Reed and Lippman, "A simple cooperative diversity method based on network
path selection", 2006.
"""

import inspect
from collections.abc import Callable
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from phy.arrays import Integers, Reals
from protocols.contracts.choice import NO_RELAY, Choice
from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.schedules import Access, Plan, Schedule, Transmission, back_to_back
from protocols.errors import ProtocolError, failure_in
from protocols.keys.needs import WITH_RELAYS, Needs

_AMONG_SEVERAL = Needs(lambda use: len(use.relays) > 1, "with 2 or more relays")


class Merit:
    """A value of `protocol.rule`. It is a class around a function, because all registered parts are classes."""

    function: ClassVar[Callable[..., ArrayLike]]

    @classmethod
    def around(cls, function: Callable[..., ArrayLike], module: str = __name__) -> type["Merit"]:
        return type(getattr(function, "__name__", "rule"), (Merit,), {"function": function, "__module__": module})

    @classmethod
    def of(cls, choice: Choice) -> Reals:
        """(relays, trials)"""
        first_hop, second_hop = choice.snr(choice.source, choice.relays), choice.snr(choice.relays, choice.destination)
        takes_choice = inspect.isfunction(cls.function) and "choice" in inspect.signature(cls.function).parameters
        try:
            merits = np.asarray(cls.function(first_hop, second_hop, **({"choice": choice} if takes_choice else {})))
        except Exception as error:
            raise ProtocolError(f"protocol.rule: {cls.__name__} {failure_in(cls.function, error)}") from error
        if merits.shape != first_hop.shape or merits.dtype.kind not in "biuf":
            raise ProtocolError(
                f"protocol.rule: {cls.__name__} gets arrays of (relays, trials) = {first_hop.shape}, and must give a"
                f" real number for each entry, not {merits.dtype} of the shape {merits.shape}"
            )
        if np.isnan(merits := merits.astype(float, copy=False)).any():
            raise ProtocolError(f"protocol.rule: {cls.__name__} gives a NaN; an SNR can be 0")
        return merits


def harmonic(first_hop: Reals, second_hop: Reals) -> Reals:
    return first_hop * second_hop / np.maximum(first_hop + second_hop, 1e-300)


def by_the_first_hop(first_hop: Reals, second_hop: Reals) -> Reals:
    return first_hop


MERITS: dict[str, type[Merit]] = {
    "max-min": Merit.around(np.minimum),
    "harmonic": Merit.around(harmonic),
    "first-hop": Merit.around(by_the_first_hop),
}


class RelaySelection(Protocol):
    """One relay is selected before the source sends. Only that one listens, and forwards in the next slot."""

    accesses = ("fixed", "on-request", "contention")
    plans_by_gains = False

    rule: Annotated[str, _AMONG_SEVERAL] = Field(
        "max-min",
        description="What makes a relay the best, from the SNRs γ₁ and γ₂ of its two hops. max-min: the smaller one."
        " harmonic: γ₁γ₂/(γ₁ + γ₂). first-hop: γ₁. Or a function of your own.",
    )
    rank: Annotated[int, WITH_RELAYS] = Field(1, ge=1, description="1 takes the best relay, 2 the second best.")

    def schedule(self, job: Job) -> Schedule:
        access: Access = "selection-on-request" if job.access == "on-request" else "selection"
        relays_of = {flow: self._relays(job, job.relays(flow)) for flow in job.flows}
        slots: list[Plan] = []
        for frame, flow in job.each_frame():
            source, destination, relays = flow.source, flow.destination, relays_of[flow]
            if not (listeners := job.in_reach(source, *relays, destination)):
                raise ValueError(f"protocol.name: {source} has no link to {destination}, nor a relay between them")
            slots.append((job.periods(source), [Transmission(source, frame, listeners)]))
            if forwarding := [Transmission(relay, frame, (destination,)) for relay in relays]:
                slots.append((job.periods(relays[0]), forwarding, access))
        return back_to_back(slots)

    def select_relay(self, choice: Choice) -> Integers | int:
        if self.rank > len(choice.relays):
            return NO_RELAY
        merits = MERITS[self.rule].of(choice)
        if self.rank == 1:
            return merits.argmax(axis=0)
        return np.argsort(-merits, axis=0, kind="stable")[self.rank - 1]

    def _relays(self, job: Job, relays: list[str]) -> list[str]:
        """Random relays may be too few in some trials. None is selected there."""
        if 0 < len(relays) < self.rank and "scatter" not in job.network.graph:
            raise ValueError(f"protocol.rank: it is {self.rank}, but only {len(relays)} relays have links to both ends")
        return relays
