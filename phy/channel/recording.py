"""Measured fades, and the text in which a scenario keeps them."""

import base64
import json
import re
import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Reals, Samples

MOST_SAMPLES = 200_000
"""Of all links together. Every scenario and every stored point holds them."""
PACKED = re.compile(r"\d+x\d+:[A-Za-z0-9+/=]+")
Ends = tuple[str, ...]
"""A sender and a listener; or nothing, for every link."""


@dataclass(frozen=True, eq=False)
class Series:
    fades: Samples
    times: Reals | None = None
    """From 0. None if each sample is one fade."""

    @property
    def mean_power(self) -> float:
        """Over time."""
        weights = None if self.times is None else np.diff(self.times, append=self.length)
        return float(np.average(abs(self.fades.astype(complex)) ** 2, weights=weights))

    @property
    def length(self) -> float:
        """The last sample holds for as long as the one before."""
        if self.times is None or len(self.times) < 2:
            return len(self.fades)
        return float(2 * self.times[-1] - self.times[-2])

    def at(self, times: Reals) -> Samples:
        """Each sample holds until the next, and after the last it all starts again."""
        # A time in seconds may be a rounding error short of its sample's.
        within = (times + self.length * 1e-12) % self.length
        if self.times is None:
            return self.fades[within.astype(np.int64).clip(max=len(self.fades) - 1)]
        return self.fades[np.searchsorted(self.times, within, side="right") - 1]


@dataclass(frozen=True, eq=False)
class Recording:
    by_link: dict[Ends, Series]
    unit: str = "fades"
    """Of its times: seconds or periods; or fades if it has none."""

    def packed(self) -> str:
        lengths = [[*ends, len(series.fades)] for ends, series in self.by_link.items()]
        fades = [series.fades.astype("<c8").tobytes() for series in self.by_link.values()]
        times = [series.times.astype("<f8").tobytes() for series in self.by_link.values() if series.times is not None]
        content = b"".join([json.dumps([self.unit, lengths]).encode(), b"\n", *fades, *times])
        longest = max(len(series.fades) for series in self.by_link.values())
        return f"{longest}x{len(lengths)}:{base64.b64encode(zlib.compress(content)).decode()}"


@lru_cache(maxsize=16)
def unpacked(text: str) -> Recording:
    """Raises ValueError."""
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(text.partition(":")[2]), 100 * MOST_SAMPLES)
        header, _, numbers = content.partition(b"\n")
        unit, lengths = json.loads(header)
        borders = np.cumsum([0, *(entry[-1] for entry in lengths)]).tolist()
        fades = np.frombuffer(numbers, "<c8", borders[-1])
        times = None if unit == "fades" else np.frombuffer(numbers, "<f8", borders[-1], fades.nbytes)
    except (ValueError, TypeError, IndexError, zlib.error):
        raise ValueError("the measured gains that this scenario holds are damaged; name their file again") from None
    parts = map(slice, borders, borders[1:])
    by_link = {
        tuple(entry[:-1]): Series(fades[part], None if times is None else times[part])
        for entry, part in zip(lengths, parts, strict=True)
    }
    return Recording(by_link, unit)
