import numpy as np
import pytest
from numpy.testing import assert_allclose

from phy.channel.energy import energies
from phy.channel.fading import add_faded, faded_in_noise
from phy.channel.noise import complex_gaussian
from phy.modem.constellation import CONSTELLATIONS
from phy.modem.matching import Matched, matched_filter
from phy.modem.modem import Modem
from phy.randomness import stream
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
    expected = enumerated_extrinsics(words, np.zeros(bits), -distances)
    # With no prior it works in float32, on terms of the size of the SNR.
    assert_allclose(modem.demodulate(samples, channel)[0], expected, rtol=1e-4, atol=1e-4 + 1e-6 * snr)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam"])
@pytest.mark.parametrize("hold", [1, 2, 6, 42])
def test_copies_combine_to_the_same_llrs_whether_or_not_their_sums_are_asked_for(name, hold, rng):
    modem, copies = Modem(CONSTELLATIONS[name], 1, 42 * CONSTELLATIONS[name].bits), []
    sums = np.zeros((2, 3, 42), complex)
    for antennas in (1, 3):
        samples, channel = complex_gaussian(rng, (3, antennas, 42)), complex_gaussian(rng, (3, antennas, 1, 42 // hold))
        fades = channel[:, :, 0].repeat(hold, axis=2)
        sums += [(fades.conj() * samples).sum(axis=1), (abs(fades) ** 2).sum(axis=1)]
        copies.append(matched_filter(samples, channel))
    combined = Matched.combined(copies)
    expected = modem.from_planes(modem.constellation.demap(sums[0], sums[1].real))
    assert_allclose(modem.demap(combined), expected, atol=1e-4)
    assert_allclose(modem.demap(combined.of_trials(np.array([2, 0]))), expected[[2, 0]], atol=1e-4)
    assert_allclose(list(combined), sums, atol=1e-5)
    assert_allclose(modem.demap(combined), expected, atol=1e-4)


@pytest.mark.parametrize(("periods", "fades"), [(5, 1), (1500, 1500), (1500, 750), (3003, 3), (2500, 100)])
def test_a_signal_in_noise_is_the_sum_of_the_two(periods, fades, rng):
    waveform, channel = complex_gaussian(rng, (3, 2, periods)), complex_gaussian(rng, (3, 2, 2, fades))
    faded = np.einsum("trsp,tsp->trp", channel.repeat(periods // fades, axis=3), waveform)
    noise = complex_gaussian(stream(1), faded.shape)
    assert_allclose(faded_in_noise(waveform, channel, stream(1)), faded + noise, atol=1e-5)
    assert_allclose(energies(waveform), (abs(waveform.astype(complex)) ** 2).sum(axis=(1, 2)), rtol=1e-6)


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
