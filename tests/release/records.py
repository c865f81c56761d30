"""The records of the releases: one folder for each, which `record.py` made. Never edit them."""

import json
from functools import cache
from pathlib import Path

import pytest

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/surface.json"))

both_ways = pytest.mark.parametrize(
    "is_capped", [pytest.param(True, id="capped"), pytest.param(False, id="whole", marks=pytest.mark.slow)]
)


@cache
def recorded(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


def each_release(having="signatures"):
    """The first release's record lacks some parts."""
    releases = [release for release in RELEASES if having in recorded(release)]
    return pytest.mark.parametrize("release", releases, ids=lambda release: release.name)


def files(*patterns):
    found = [(release, file) for release in RELEASES for pattern in patterns for file in sorted(release.glob(pattern))]
    return [pytest.param(file, id=f"{release.name}-{file.name}") for release, file in found]


def lost(new, old, path=""):
    """The places in `old` that `new` lacks, or where it differs. It may have further keys and warnings."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{path}.{key} is gone" for key in old if key not in new]
        return missing + [each for key in old if key in new for each in lost(new[key], old[key], f"{path}.{key}")]
    if path.endswith(".warnings"):
        return [f"{path} lacks {warning!r}" for warning in old if warning not in new]
    if isinstance(old, list) and isinstance(new, list | tuple) and len(new) == len(old):
        return [each for n, pair in enumerate(zip(new, old, strict=True)) for each in lost(*pair, f"{path}[{n}]")]
    return [] if new == old else [f"{path} was {old!r}, and is {new!r}"]
