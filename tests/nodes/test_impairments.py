"""Estimation error, Doppler, shadowing and transmit powers, against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sim import InputError, Scenario, capacity, run, sweep
from tests.oracles.air import fades, medium_of

RAYLEIGH = {"fading": "rayleigh"}


def channels(channel, starts, periods, trials):
    """The fades that the destination is told of, one array (trials, periods) for each start."""
    medium = medium_of({"channel": channel}, trials)
    return [fades(medium, start, periods)[:, 0, 0] for start in starts]


@pytest.mark.parametrize("snr_db", [5, 20, 80])
def test_estimation_error_gives_the_textbook_floor(snr_db):
    keys = {"snr_db": snr_db, "frame_bits": 400_000, "channel": RAYLEIGH | {"estimation_error": 0.05}}
    snr = 10 ** (snr_db / 10)
    effective = 0.95 * snr / (1 + 0.05 * snr)
    assert run(Scenario.load("uncoded", keys)).ber == pytest.approx((1 - (1 + 1 / effective) ** -0.5) / 2, rel=0.04)


@pytest.mark.parametrize(("preset", "error"), [("convolutional", 0.5), ("ir-cstc", 0.62)])
def test_decoders_count_estimation_error_as_noise(preset, error):
    keys = {"frames": 2, "frame_bits": 1000, "channel": RAYLEIGH | {"estimation_error": error}}
    points = sweep(Scenario.load(preset, keys), {"snr_db": [-6, 20, 100]}, max_frames=30, workers=1)
    low, high, highest = (point.ber for point in points)
    assert highest <= 1.1 * high <= low / 2


def test_doppler_fades_have_clarkes_correlation_across_slots():
    played = np.hstack(channels(RAYLEIGH | {"doppler_hz": 10_000}, [0, 50, 100], 50, 5000))
    correlation = (played * played[:, :1].conj()).mean(axis=0)
    assert_allclose(correlation, special.j0(2 * np.pi * 0.01 * np.arange(150)), atol=0.05)
    assert stats.kstest(abs(played[:, 77]) ** 2, "expon").pvalue > 0.001


def test_fast_doppler_gives_the_rayleigh_error_rate_and_slow_doppler_costs_a_code():
    def ber(preset, doppler_hz):
        keys = {"snr_db": 5, "frame_bits": 200_000, "channel": RAYLEIGH | {"doppler_hz": doppler_hz}}
        return run(Scenario.load(preset, keys)).ber

    assert ber("uncoded", 100_000) == pytest.approx((1 - (1 + 10**-0.5) ** -0.5) / 2, rel=0.04)
    assert ber("convolutional", 1000) > 10 * ber("convolutional", 300_000)


def test_shadowing_is_log_normal_and_lasts_a_timeline():
    first, later = channels({"shadowing_db": 8}, [0, 1000], 1, 5000)
    assert_allclose(first, later)
    assert stats.kstest(20 * np.log10(abs(first[:, 0])), stats.norm(0, 8).cdf).pvalue > 0.001


def test_a_nodes_power_acts_as_gain_on_its_links_and_counts_as_energy():
    keys = {"frames": 2, "frame_bits": 2000, "snr_db": -11}
    louder, nearer = (run(Scenario.load("ir-dst", keys | {"topology": t})) for t in ({"power.relay": 2}, {"g_rd": 4}))
    assert louder.decodings == nearer.decodings
    assert louder.nodes["relay1"].energy == pytest.approx(2 * nearer.nodes["relay1"].energy)
    assert louder.ebn0_db - nearer.ebn0_db == pytest.approx(10 * math.log10(1.5))


def test_capacity_allows_for_power_and_refuses_what_it_cannot():
    louder = capacity(Scenario.load("uncoded", {"topology.power.source": "3 dB"}), [-3])
    assert louder.rates["ccmc_lower"] == pytest.approx([1])
    with pytest.raises(InputError, match=r"channel\.shadowing_db"):
        capacity(Scenario.load("uncoded", {"channel.shadowing_db": 4}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channel.doppler_hz": 10}, "rayleigh or rician"),
        ({"channel": RAYLEIGH | {"doppler_hz": 6e5}}, "at most half"),
        ({"channel.estimation_error": 1}, "less than 1"),
        ({"topology.power.destination": 2}, "destination sends nothing"),
        ({"topology.power": 2}, "a table by node"),
    ],
)
def test_wrong_impairments_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("uncoded", keys)
