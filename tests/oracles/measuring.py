"""Measuring one point, and comparing it with a value that is known."""

import math

from relaysim import Scenario, sweep

SLOW = {"channel": {"fading": "rayleigh", "coherence": "frame"}, "snr_db": 0}


def point_of(keys, frames=200_000, preset="ideal"):
    (point,) = sweep(Scenario.load(preset, keys), max_errors=math.inf, max_frames=frames, precision=0, workers=1)
    return point


def is_near(expected, value, interval):
    """Within twice the 95% interval, so that some hundred comparisons all pass."""
    return abs(value - expected) < interval[1] - interval[0]
