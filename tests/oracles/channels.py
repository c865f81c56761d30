"""Plain draws of today's channels, and keys for them."""

import csv
import math
from importlib.resources import files

import numpy as np
import pytest

from relaysim import Scenario, run
from tests.oracles.measuring import links

LASTING = {"fading": "rayleigh", "coherence": "frame"}
OFDM = {"subcarriers": 32, "spacing_hz": 30e3, "cyclic_prefix": 0.25}
TAPS = [{"delay": "0 ns", "power_db": 0}, {"delay": "1.5 us", "power_db": -1}, {"delay": "4 us", "power_db": -3}]
ECHOES = {"ofdm": OFDM, "channel": LASTING | {"profile": TAPS}}
DELAYS, POWERS = np.array([0, 1.5e-6, 4e-6]), 10 ** (np.array([0, -1, -3]) / 10)
BEAM = {
    "channel": LASTING,
    "scheme.precoding": "beamforming",
    "topology.antennas.source": 4,
    "snr_db": 10 * math.log10(2),
}
IN_BOTH_ENGINES = pytest.mark.parametrize("protocol", ["half-duplex", "once"])


def db(ratio):
    return 10 * math.log10(ratio)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def echoes(rng, *shape):
    """Over the subcarriers of `ECHOES`, along a further axis."""
    turns = np.exp(-2j * np.pi * np.outer(DELAYS, 30e3 * np.arange(32)))
    return gaussian(rng, *shape, 3) * np.sqrt(POWERS / POWERS.sum()) @ turns


def table_of(profile):
    """Delays in its own unit, powers that add up to 1, and which taps are a line of sight."""
    lines = files("phy.channel").joinpath("tables/tdl.csv").read_text().splitlines()[1:]
    rows = [row for row in csv.DictReader(lines) if row["profile"] == profile]
    delays, powers = (np.array([float(row[name]) for row in rows]) for name in ("delay", "power_db"))
    powers = 10 ** (powers / 10)
    return delays, powers / powers.sum(), np.array([row["kind"] != "rayleigh" for row in rows])


def wall(elements, phase_bits=None, **gains):
    return {"links": links(**gains), "surfaces": {"wall": {"elements": elements, "phase_bits": phase_bits}}}


def warnings_of(keys, preset="ideal"):
    return " | ".join(run(Scenario.load(preset, keys)).warnings)


def rayleigh_ber(snr, branches=1):
    """Of BPSK, with that mean SNR on each branch."""
    mu = math.sqrt(snr / (1 + snr))
    terms = (math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches))
    return ((1 - mu) / 2) ** branches * sum(terms)
