"""Error counts."""

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Counts:
    frames: int
    frame_errors: int
    bits: int
    bit_errors: int
    has_ber: bool = field(default=True, repr=False)
    """The ideal code has wrong frames but no wrong bits. Its `ber` is NaN, and null in JSON."""

    @property
    def ber(self) -> float:
        """0 if there are no bits, as at a relay whose turn never came."""
        return self.bit_errors / max(self.bits, 1) if self.has_ber else math.nan

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.frames, 1)

    def counts(self) -> dict[str, float | None]:
        counted = {name: getattr(self, name) for name in ("frames", "frame_errors", "bits", "bit_errors")}
        return counted | {"ber": self.ber if self.has_ber else None, "fer": self.fer}


@dataclass(frozen=True, kw_only=True)
class FlowCounts(Counts):
    between: tuple[str, ...]
    """Its source and its destination."""
    route: tuple[str, ...] = ()
    goodput: float | None = None
    delay: float | None = None
    """The mean over its delivered frames."""
    fer_interval: tuple[float, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        measured = {name: getattr(self, name) for name in ("goodput", "delay", "fer_interval", "route")}
        return {"from": self.between[0], "to": self.between[1]} | self.counts() | measured

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "FlowCounts":
        own: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in document.items()}
        between, has_ber = (own.pop("from"), own.pop("to")), own.pop("ber") is not None
        return cls(between=between, has_ber=has_ber, **{name: value for name, value in own.items() if name != "fer"})
