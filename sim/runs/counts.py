"""Error counts."""

import math
from dataclasses import dataclass, field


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
