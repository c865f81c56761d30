"""The `budget` table: metres and dBm, in place of an SNR."""

import math
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from protocols.keys import Keys, Needs
from protocols.usage import when
from topologies.geometry import Point
from topologies.path_loss import NOISE_DENSITY_DBM, AirToGround, Environment, LogDistance

POWER_RANGE_DBM = -100.0, 100.0
_FROM_DISTANCES = Needs(lambda use: use.network.graph.get("has_distances"), "for links whose gains come from positions")


class Budget(Keys):
    power_dbm: float = Field(
        20.0, ge=POWER_RANGE_DBM[0], le=POWER_RANGE_DBM[1], description="P₀: a node's total transmit power."
    )
    carrier_hz: Annotated[float, _FROM_DISTANCES] = Field(2.4e9, ge=1e3, le=1e13, description="The carrier frequency.")
    noise_figure_db: float = Field(
        0.0, ge=0, le=100, description="Of every receiver. The noise's bandwidth is timing.symbol_rate."
    )
    path_loss: Annotated[Literal["free-space", "log-distance", "air-to-ground"], _FROM_DISTANCES] = Field(
        "free-space", description="free-space; log-distance, with topology.path_loss_exponent; or air-to-ground."
    )
    reference_m: Annotated[float, when("budget.path_loss", "log-distance")] = Field(
        1.0, gt=0, description="For log-distance: free space holds up to this distance."
    )
    environment: Annotated[Environment, when("budget.path_loss", "air-to-ground")] = Field(
        "urban", description="For air-to-ground: suburban, urban, dense-urban or high-rise."
    )

    def noise_dbm(self, symbol_rate: float) -> float:
        return NOISE_DENSITY_DBM + 10 * math.log10(symbol_rate) + self.noise_figure_db

    def law(self, exponent: float) -> Callable[[Point, Point], float]:
        if self.path_loss == "air-to-ground":
            return AirToGround(self.carrier_hz, self.environment)
        return LogDistance(self.carrier_hz, *((exponent, self.reference_m) if self.path_loss == "log-distance" else ()))
