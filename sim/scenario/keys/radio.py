"""The `radio` table."""

import math
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from nodes.hardware import Hardware
from protocols.keys.needs import Needs
from protocols.keys.table import Keys
from sim.scenario.keys.budget import Budget
from sim.scenario.reading.quantities import gain_or_zero, in_dbm


def _level(value: Any) -> float | str:
    if text := in_dbm(value):
        return text
    try:
        if math.isfinite(linear := gain_or_zero(value)):
            return linear
    except ValueError:
        pass
    raise ValueError(f'give a number from 0, or text such as "-10 dB", or with a budget "-82 dBm"; not {value!r:.60}')


Level = Annotated[float | str, PlainValidator(_level)]
_SENSING = Needs(
    lambda use: use.has_own_stories or (use.reacts and use["protocol.name"] == "csma"),
    "for a protocol that senses the carrier, such as csma",
)
_SLEEPING = Needs(lambda use: use.has_own_stories, "for a protocol of your own that calls node.sleep")


class RadioKeys(Keys):
    sense_threshold: Annotated[Level, _SENSING] = Field(
        1.0,
        description='The air is busy when more than this arrives, over the noise: linear, or as in "6 dB". With a'
        ' budget, also "-82 dBm".',
    )
    listen_power: Level = Field(
        0.0,
        description='What a node spends whenever it neither sends nor sleeps, in units of P₀, or as in "-10 dB". With'
        ' a budget, also "10 dBm".',
    )
    sleep_power: Annotated[Level, _SLEEPING] = Field(0.0, description="What it spends in node.sleep, likewise.")

    def as_hardware(self, budget: Budget | None, symbol_rate: float) -> Hardware:
        """Raises ValueError, naming the key."""
        levels = {}
        for key, level in self:
            if isinstance(level, str):
                if not budget:
                    raise ValueError(f'radio.{key}: a power in dBm needs a [budget]; or give a ratio, such as "-10 dB"')
                unit_dbm = budget.noise_dbm(symbol_rate) if key == "sense_threshold" else budget.power_dbm
                level = 10 ** (min(float(level[:-3]) - unit_dbm, 300) / 10)
            levels[key] = level
        return Hardware(**levels)
