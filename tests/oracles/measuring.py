"""Measuring one point, and comparing it with a value that is known."""

import math

import numpy as np

from relaysim import Scenario, sweep

SLOW = {"channel": {"fading": "rayleigh", "coherence": "frame"}, "snr_db": 0}


def point_of(keys, frames=200_000, preset="ideal"):
    (point,) = sweep(Scenario.load(preset, keys), max_errors=math.inf, max_frames=frames, precision=0, workers=1)
    return point


def is_near(expected, value, interval):
    """Within twice the 95% interval, so that some hundred comparisons all pass."""
    return abs(value - expected) < interval[1] - interval[0]


def agrees(point, expected):
    """Its FER with a value; or with plain draws of whether a frame is lost, which have a scatter of their own."""
    mean, reach = np.mean(expected), 4 * np.std(expected) / math.sqrt(np.size(expected))
    return abs(point.fer - mean) < point.fer_interval[1] - point.fer_interval[0] + reach


def mean_agrees(measure, draws):
    reach = 4 * np.std(draws) / math.sqrt(np.size(draws))
    return abs(measure.mean - np.mean(draws)) <= measure.interval[1] - measure.interval[0] + reach


def links(**gains):
    """`source_eve=2` is a link between those two."""
    return [{"between": ends.split("_"), "gain": gain} for ends, gain in gains.items()]
