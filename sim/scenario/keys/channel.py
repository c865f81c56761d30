"""The `channel` table."""

from typing import Annotated, Literal

from pydantic import Field

from phy.channel.fading import Fading
from phy.channel.impairments import Impairments
from protocols.contracts.use import Use
from protocols.keys.table import Keys, Needs


def _with(*laws: str) -> Needs:
    """A link with a law of its own takes its other fading keys from this table."""

    def holds(use: Use) -> bool:
        return any(
            law in laws for law in (use["channel.fading"], *(k.get("fading") for k in use["topology.links"] or ()))
        )

    return Needs(holds, f"with channel.fading = {' or '.join(laws)}")


class Channel(Keys):
    fading: Literal["none", "rayleigh", "rician", "nakagami"] = Field(
        "none", description="none (AWGN), rayleigh, rician or nakagami, with unit mean power, on every link."
    )
    coherence: Annotated[Literal["symbol", "block", "frame"], _with("rayleigh", "rician", "nakagami")] = Field(
        "block",
        description="A new fade for each symbol, each space-time block (one symbol, or Alamouti's two), or each"
        " transmission (frame: quasi-static).",
    )
    rician_k: Annotated[float, _with("rician")] = Field(
        1.0, ge=0, le=1e9, description="For rician: line-of-sight over scattered power, linear."
    )
    nakagami_m: Annotated[float, _with("nakagami")] = Field(
        2.0, ge=0.5, le=1e9, description="For nakagami: the shape; 1 is Rayleigh."
    )
    doppler_hz: float | None = Field(
        None,
        ge=0,
        description="For rayleigh and rician: the largest Doppler shift. Fades are then correlated along the whole"
        " timeline (Clarke's model), and coherence says how often they are sampled.",
    )
    shadowing_db: float = Field(
        0.0, ge=0, le=20, description="The standard deviation of log-normal shadowing; one draw a link and timeline."
    )
    estimation_error: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="The variance of the error in each channel estimate, over the link's mean power. Receivers count"
        " it as noise.",
    )

    @property
    def impairments(self) -> Impairments:
        return Impairments(self.shadowing_db, self.estimation_error)

    def as_fading(self, symbol_rate: float) -> Fading:
        """Raises ValueError, naming the keys."""
        doppler = None if self.doppler_hz is None else self.doppler_hz / symbol_rate
        if doppler is not None and self.fading not in ("rayleigh", "rician"):
            raise ValueError(f"channel.doppler_hz: it needs channel.fading = rayleigh or rician, not {self.fading}")
        if doppler is not None and doppler > 0.5:
            raise ValueError(f"channel.doppler_hz: it can be at most half of timing.symbol_rate, {symbol_rate:g}")
        return Fading(self.fading, self.coherence, self.rician_k, self.nakagami_m, doppler)
