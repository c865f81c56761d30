"""Whole timelines against closed forms. The margin is four standard errors, measured across the trials."""

import numpy as np
import pytest

from sim import Scenario
from sim.scenario.building.timelines import timeline_of
from tests.oracles.error_rates import awgn, awgn_8psk, faded


def assert_ber(expected, snr_db, keys, trials=200, frame_bits=2400):
    scenario = Scenario.load("uncoded", {"snr_db": snr_db, "frame_bits": frame_bits} | keys)
    rates = timeline_of(scenario).run(trials=trials).bit_errors[0, 0] / frame_bits
    margin = 4 * rates.std(ddof=1) / np.sqrt(trials)
    assert rates.mean() == pytest.approx(expected, abs=margin)
    assert margin < 0.1 * expected


@pytest.mark.parametrize(("modulation", "snr_db"), [("bpsk", 3), ("qpsk", 6), ("16qam", 13), ("64qam", 19)])
def test_awgn(modulation, snr_db):
    assert_ber(awgn(modulation, 10 ** (snr_db / 10)), snr_db, {"scheme.modulation": modulation})


def test_8psk():
    assert_ber(awgn_8psk(10), 10, {"scheme.modulation": "8psk"})


@pytest.mark.parametrize(
    ("modulation", "snr_db", "send", "receive", "channel"),
    [
        ("bpsk", 10, 1, 1, {"fading": "rayleigh"}),
        ("16qam", 15, 1, 2, {"fading": "rayleigh"}),
        ("qpsk", 9, 2, 1, {"fading": "rayleigh"}),
        ("qpsk", 0, 2, 4, {"fading": "rayleigh"}),
        ("bpsk", -6, 1, 8, {"fading": "rayleigh"}),
        ("qpsk", 9, 1, 1, {"fading": "rician", "rician_k": 4}),
        ("bpsk", 0, 2, 2, {"fading": "rician", "rician_k": 1}),
        ("qpsk", 9, 1, 1, {"fading": "nakagami", "nakagami_m": 2.5}),
        ("bpsk", 6, 2, 1, {"fading": "nakagami", "nakagami_m": 0.5}),
    ],
)
def test_fading_and_diversity(modulation, snr_db, send, receive, channel):
    keys = {"scheme.modulation": modulation, "topology.antennas": {"source": send, "destination": receive}}
    expected = faded(modulation, 10 ** (snr_db / 10), send=send, receive=receive, **channel)
    assert_ber(expected, snr_db, keys | {"channel": channel})


def test_quasi_static_fading_has_the_same_mean():
    keys = {"channel": {"fading": "rayleigh", "coherence": "frame"}}
    assert_ber(faded("bpsk", 10**0.5), 5, keys, trials=20_000, frame_bits=50)
