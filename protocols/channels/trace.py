"""Measured gains, played back."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from phy.arrays import Samples
from phy.channel.recording import Ends, Recording, unpacked
from protocols.contracts.channel import Channel, Link

_USUAL_POWER = 0.8, 1.25


class Trace(Channel):
    is_flat = True
    draws_by_row = True

    file: str = Field(
        description="For trace: a CSV or .npy file of measured gains, or in Python an array. The scenario keeps its"
        " content."
    )
    start: Literal["first", "random"] = Field(
        "first", description="For trace: each timeline starts at the first sample, or at a random place."
    )
    normalise: bool | None = Field(
        None, description="For trace: true scales each link's gains to a mean of 1, and false plays them as they are."
    )

    @field_validator("file")
    @classmethod
    def _is_whole(cls, packed: str) -> str:
        unpacked(packed)
        return packed

    @property
    def recording(self) -> Recording:
        return unpacked(self.file)

    def draw(self, link: Link, random: np.random.Generator) -> Samples:
        self.check_antennas(link.sender, link.listener, link.shape[1] * link.shape[2])
        ends = self.ends_for(link.sender, link.listener)
        series, unit = self.recording.by_link[ends], self.recording.unit
        times = link.seconds if unit == "seconds" else link.times // (link.coherence if unit == "fades" else 1)
        if self.start == "random":
            # Links that were measured together stay together.
            owner = () if ends else (link.sender, link.listener)
            length = self._longest if ends else series.length
            times = times + length * link.stream("start", *owner, lasting=True).random((link.shape[0], 1, 1, 1, 1))
        return series.at(np.asarray(times, float)) * np.float32(self._scales[ends])

    def check_antennas(self, sender: str, listener: str, antenna_pairs: int) -> None:
        if antenna_pairs > 1:
            raise ValueError(f"channel.file has one gain for a link, so {sender} and {listener} must have one antenna")

    def ends_for(self, sender: str, listener: str) -> Ends:
        """Those of the series that a link plays. One direction serves the other too, unless that has its own."""
        for ends in ((sender, listener), (listener, sender), ()):
            if ends in self.recording.by_link:
                return ends
        listed = ", ".join(" to ".join(ends) for ends in list(self.recording.by_link)[:6])
        raise ValueError(f"channel.file has no gains from {sender} to {listener}; it has {listed}")

    def doubts(self) -> Iterator[str]:
        for ends, series in self.recording.by_link.items() if self.normalise is None else ():
            if not _USUAL_POWER[0] < series.mean_power < _USUAL_POWER[1]:
                which = f" from {ends[0]} to {ends[1]}" if ends else ""
                yield (
                    f"channel.file: its gains{which} have a mean of {series.mean_power:.3g}, and multiply the link's"
                    " own. Set channel.normalise to true for a mean of 1, or to false if that is meant"
                )
                return

    @cached_property
    def _longest(self) -> float:
        return max(series.length for series in self.recording.by_link.values())

    @cached_property
    def _scales(self) -> dict[Ends, float]:
        powers = {ends: series.mean_power if self.normalise else 1.0 for ends, series in self.recording.by_link.items()}
        return {ends: (power or 1.0) ** -0.5 for ends, power in powers.items()}
