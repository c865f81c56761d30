"""The `budget` table: metres and dBm, in place of an SNR."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field, field_validator

from protocols.keys.needs import Needs, when
from protocols.keys.table import Keys
from topologies.path_loss import (
    IN_THE_AIR_ABOVE,
    NOISE_DENSITY_DBM,
    ON_THE_GROUND_UP_TO,
    SPEED_OF_LIGHT,
    AirToGround,
    Environment,
    LogDistance,
    PathLoss,
)

POWER_RANGE_DBM = -100.0, 100.0
_LOWEST_USUAL_CARRIER_HZ = 1e5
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

    @field_validator("carrier_hz", mode="before")
    @classmethod
    def _is_in_hertz(cls, value: object) -> object:
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1e3:
            raise ValueError(f'it is in hertz, and at least 1000; write "{value:g} MHz" or "{value:g} GHz"')
        return value

    def doubts(self) -> Iterator[str]:
        if self.carrier_hz < _LOWEST_USUAL_CARRIER_HZ:
            yield self._about_the_carrier

    def doubts_about(self, heights: Mapping[str, Sequence[float]]) -> Iterator[str]:
        """Where the law of the path loss does not fit the heights that each node has on its way."""
        if self.path_loss != "air-to-ground":
            return
        start = "budget.path_loss: air-to-ground is for a link between a node on the ground and one in the air, but"
        between = [node for node, own in heights.items() if ON_THE_GROUND_UP_TO < own[0] <= IN_THE_AIR_ABOVE]
        if max(map(max, heights.values())) <= ON_THE_GROUND_UP_TO:
            yield f"{start} no node is above {ON_THE_GROUND_UP_TO} m; give a height as the third coordinate"
        elif min(map(min, heights.values())) > IN_THE_AIR_ABOVE:
            yield f"{start} all nodes are above {IN_THE_AIR_ABOVE} m, so in free space; heights count from the ground"
        elif between and sum(own[0] > ON_THE_GROUND_UP_TO for own in heights.values()) > 1:
            yield f"{start} {between[0]} is no higher than {IN_THE_AIR_ABOVE} m, so it counts as on the ground"

    def check_wavelength(self, nodes: str, distance: float) -> None:
        """For two nodes between which the law gives a gain above 1."""
        if self.carrier_hz < 10 * _LOWEST_USUAL_CARRIER_HZ:
            raise ValueError(f"{self._about_the_carrier}. No law of path loss holds for {nodes}, {distance:,g} m apart")

    @property
    def _about_the_carrier(self) -> str:
        return (
            f"budget.carrier_hz is in hertz, so {self.carrier_hz:g} has a wavelength of"
            f' {SPEED_OF_LIGHT / self.carrier_hz:,.0f} m; for megahertz write "{self.carrier_hz:g} MHz"'
        )

    def noise_dbm(self, symbol_rate: float) -> float:
        return NOISE_DENSITY_DBM + 10 * math.log10(symbol_rate) + self.noise_figure_db

    def law(self, exponent: float) -> PathLoss:
        if self.path_loss == "air-to-ground":
            return AirToGround(self.carrier_hz, self.environment)
        return LogDistance(self.carrier_hz, *((exponent, self.reference_m) if self.path_loss == "log-distance" else ()))
