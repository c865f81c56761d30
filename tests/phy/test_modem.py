import numpy as np
import pytest
from numpy.testing import assert_allclose

from phy.channel.fading import add_faded
from phy.channel.noise import complex_gaussian
from phy.modem.constellation import CONSTELLATIONS
from phy.modem.modem import Modem
from tests.oracles.codes import all_words, enumerated_extrinsics


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_constellations_have_unit_energy_and_gray_labels(name):
    points = CONSTELLATIONS[name].points
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert {int(a ^ b).bit_count() for a, b in np.argwhere(distances < distances.min() + 1e-9)} == {1}


@pytest.mark.parametrize("name", CONSTELLATIONS)
@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("snr", [0.5, 30, 1e6])
def test_demapper_against_enumeration(name, antennas, snr, rng):
    bits = CONSTELLATIONS[name].bits * antennas
    modem, words = Modem(CONSTELLATIONS[name], antennas, bits), all_words(bits)
    waveforms = modem.modulate(words)
    channel = complex_gaussian(rng, (1, 3, antennas, 1), snr)
    samples = complex_gaussian(rng, (1, 3, antennas))
    add_faded(waveforms[-1:], channel, samples)
    prior = 2 * rng.standard_normal((1, bits), np.float32)
    prior[0, 0] = -np.inf
    distances = (abs(samples - channel[0, ..., 0].astype(complex) @ waveforms) ** 2).sum(axis=(1, 2))
    expected = enumerated_extrinsics(words, prior[0], -distances)
    assert_allclose(modem.demodulate(samples, channel, prior)[0], expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_soft_symbols_are_the_moments_of_the_points(name, rng):
    constellation = CONSTELLATIONS[name]
    llrs = 2 * rng.standard_normal((constellation.bits, 1), np.float32)
    chances = np.prod(1 / (1 + np.exp((2 * all_words(constellation.bits) - 1) * llrs.T)), axis=1)
    mean, variance = constellation.soft_symbols(llrs)
    assert mean[0] == pytest.approx(chances @ constellation.points, abs=1e-6)
    assert variance[0] == pytest.approx(chances @ abs(constellation.points - mean) ** 2, abs=1e-6)


def test_alamouti_splits_the_power_and_pads_to_a_block():
    waveform = Modem(CONSTELLATIONS["qpsk"], 2, 2).modulate(np.array([[0, 1]], np.uint8))
    assert_allclose(2 * waveform[0], [[1 - 1j, -1 + 1j], [1 + 1j, 1 + 1j]], atol=1e-6)
