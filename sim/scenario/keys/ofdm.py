"""The `ofdm` table."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Annotated

from pydantic import BeforeValidator, Field

from protocols.keys.needs import Needs
from protocols.keys.table import Keys
from sim.scenario.keys.timing import TimingKeys, counts_seconds

MAX_SUBCARRIERS = 4096


def _share(value: object) -> object:
    if isinstance(value, str):
        with suppress(ValueError, ZeroDivisionError):
            value = float(Fraction(value.replace(" ", ""))) if "/" in value else float(value)
    if isinstance(value, str) or (isinstance(value, int | float) and not 0 <= value <= 1):
        raise ValueError(f'it is a share of the useful symbol from 0 to 1, such as 0.25 or "9/128", not {value}')
    return value


_IN_SECONDS = Needs(counts_seconds, "in a run, or with channel.profile, a budget, a Doppler shift or a time in seconds")


class Ofdm(Keys):
    subcarriers: int = Field(
        128, ge=1, le=MAX_SUBCARRIERS, description=f"How many carry data, up to {MAX_SUBCARRIERS:,}."
    )
    spacing_hz: Annotated[float, _IN_SECONDS] = Field(
        30e3, ge=1e-3, le=1e9, description="Between two subcarriers. The symbol rate is their number times this."
    )
    cyclic_prefix: Annotated[float, BeforeValidator(_share)] = Field(
        9 / 128, description='A share of the useful symbol, such as 0.25 or "9/128". It rounds up to whole periods.'
    )

    @property
    def prefix(self) -> int:
        """In periods."""
        return math.ceil(round(self.cyclic_prefix * self.subcarriers, 6))

    def with_its_rate(self, timing: TimingKeys) -> TimingKeys:
        """Raises ValueError if that names another."""
        rate = self.subcarriers * self.spacing_hz
        if "symbol_rate" in timing.model_fields_set and not math.isclose(timing.symbol_rate, rate):
            raise ValueError(
                f"timing.symbol_rate: with OFDM it is ofdm.subcarriers times ofdm.spacing_hz, which is {rate:g} and not"
                f" {timing.symbol_rate:g}; leave it out"
            )
        return timing.model_copy(update={"symbol_rate": rate})
