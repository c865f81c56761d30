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
    weighted: tuple[float, float] | None = field(default=None, repr=False)
    """With importance sampling: the BER and the FER. The counts are then raw, and far more often wrong than that."""

    @property
    def ber(self) -> float:
        """0 if there are no bits, as at a relay whose turn never came."""
        if not self.has_ber:
            return math.nan
        return self.weighted[0] if self.weighted else self.bit_errors / max(self.bits, 1)

    @property
    def fer(self) -> float:
        return self.weighted[1] if self.weighted else self.frame_errors / max(self.frames, 1)

    def counts(self) -> dict[str, float | None]:
        counted = {name: getattr(self, name) for name in ("frames", "frame_errors", "bits", "bit_errors")}
        raw = {f"raw_{name}": counted[name] for name in ("frame_errors", "bit_errors") if self.weighted}
        return counted | raw | {"ber": self.ber if self.has_ber else None, "fer": self.fer}


def counted_in(document: dict[str, Any]) -> dict[str, Any]:
    """From what `counts` gives to the fields of `Counts`."""
    counted = {name: document[name] for name in ("frames", "frame_errors", "bits", "bit_errors")}
    weighted = (document["ber"] or 0.0, document["fer"]) if "raw_frame_errors" in document else None
    return counted | {"has_ber": document["ber"] is not None, "weighted": weighted}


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
        measured = {name: own[name] for name in ("goodput", "delay", "fer_interval", "route")}
        return cls(between=(own["from"], own["to"]), **counted_in(own), **measured)
