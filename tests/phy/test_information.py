"""Mutual information, EXIT areas, curve matching and weight enumerators, against closed forms and brute force."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from phy.codes.convolutional import convolutional_code, unity_rate_code
from phy.codes.irregular import RATES, irregular_code
from phy.information.capacity import constrained_rate, gaussian_rate, mode_gains, rate_beside
from phy.information.curve_matching import match
from phy.information.exit_curves import GRID, Curve
from phy.information.mutual_information import gaussian_llrs, j_function, mutual_information
from phy.information.weight_enumerator import convolutional_spectrum, pairwise_rayleigh, self_concatenated_enumerator
from phy.modem.constellation import CONSTELLATIONS
from tests.oracles.codes import all_words, shift_register_encode


@pytest.mark.parametrize("method", ["averaging", "histogram"])
@pytest.mark.parametrize("information", [0.05, 0.5, 0.95])
def test_gaussian_llrs_have_the_information_asked_for(method, information, rng):
    bits = rng.integers(0, 2, (1, 200_000))
    llrs = gaussian_llrs(bits, information, rng.standard_normal(bits.shape, np.float32))
    assert mutual_information(bits, llrs, method) == pytest.approx(information, abs=0.006)


def test_only_the_histogram_forgives_llrs_of_the_wrong_scale(rng):
    bits = rng.integers(0, 2, (1, 200_000))
    llrs = 4 * gaussian_llrs(bits, 0.5, rng.standard_normal(bits.shape, np.float32))
    assert mutual_information(bits, llrs, "histogram") == pytest.approx(0.5, abs=0.006)
    assert mutual_information(bits, llrs, "averaging") < 0.2


@pytest.mark.parametrize("sigma", [0.5, 2, 5])
def test_j_function_equals_its_integral(sigma):
    loss, _ = integrate.quad(lambda x: stats.norm.pdf(x, sigma**2 / 2, sigma) * np.logaddexp(0, -x), -60, 80)
    assert j_function(sigma) == pytest.approx(1 - loss / math.log(2), abs=1e-5)


def erased(rng, length, known):
    return np.where(rng.random((1, length)) < known, np.float32(np.inf), np.float32(0))


def area_on_the_erasure_channel(extrinsic_given):
    known = np.linspace(0, 1, 41)
    llrs = map(extrinsic_given, known)
    return integrate.simpson([mutual_information(np.zeros(each.shape, int), each) for each in llrs], x=known)


@pytest.mark.parametrize("subcode", [1, 4, 8, 13])
def test_area_under_an_outer_code_is_one_less_its_rate(subcode, rng):
    """Ashikhmin, Kramer and ten Brink, 2004."""
    code = irregular_code(np.eye(17)[subcode].tolist(), 12_000)
    area = area_on_the_erasure_channel(lambda known: code.decode(erased(rng, code.coded_bits, known)).coded)
    assert area == pytest.approx(1 - RATES[subcode], abs=0.005)


@pytest.mark.parametrize("capacity", [0.3, 0.7])
def test_area_under_the_unity_rate_code_is_the_capacity(capacity, rng):
    code, length = unity_rate_code(50_000), 50_000
    area = area_on_the_erasure_channel(
        lambda known: code.decode(erased(rng, length, capacity), erased(rng, length, known)).info
    )
    assert area == pytest.approx(capacity, abs=0.005)


@pytest.mark.parametrize("snr", [0.1, 1, 30])
def test_gaussian_rate_on_rayleigh_fading_has_its_closed_form(snr, rng):
    link = (rng.standard_normal((200_000, 1, 1, 2)) / math.sqrt(2)).view(complex)[..., 0]
    expected = math.exp(1 / snr) * special.exp1(1 / snr) / math.log(2)
    assert gaussian_rate(mode_gains([link]), snr) == pytest.approx(expected, rel=0.006)


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_constrained_rate_equals_a_count_over_noise_samples(name, rng):
    points, snr = CONSTELLATIONS[name].points * 2, 4.0
    noise = (rng.standard_normal((50_000, 2)) / math.sqrt(2)).view(complex)
    ratios = abs(noise) ** 2 - abs(rng.choice(points, (len(noise), 1)) + noise - points) ** 2
    expected = -np.log2(np.exp(ratios).mean(axis=1)).mean()
    assert constrained_rate(CONSTELLATIONS[name], np.ones((1, 1)), snr) == pytest.approx(expected, abs=0.02)


def test_two_equal_bpsk_signals_carry_one_and_a_half_bits():
    """The binary adder channel: one signal gets half a bit beside the other."""
    link = np.ones((50_000, 1, 1), np.complex64)
    assert rate_beside(CONSTELLATIONS["bpsk"], link, link, 1e3) == pytest.approx(0.5, abs=0.01)


def test_matching_keeps_to_the_rate_and_says_when_no_mixture_will_do():
    subcodes = [Curve("", GRID, GRID**power) for power in (0.25, 1, 4)]
    rates, partner = np.array([0.2, 0.5, 0.8]), Curve("", GRID, 0.3 + 0.7 * GRID)
    found = match(subcodes, partner, rates, 0.5)
    assert (found.shares.sum(), found.shares @ rates) == pytest.approx((1, 0.5))
    assert found.iterations <= 18  # What the middle subcode alone takes: 0.7¹⁸ < 0.002.
    assert match(subcodes, partner, rates, 0.8).iterations == math.inf


@pytest.mark.parametrize(
    ("polynomials", "options"),
    [([13, 15], {}), ([7, 5], {"recursive": False}), ([13, 15, 17], {"terminated": False})],
)
def test_enumerator_equals_brute_force(polynomials, options):
    expected = np.zeros((10, 41))
    for word in all_words(9):
        expected[word.sum(), shift_register_encode(polynomials, word, **options).sum()] += 1
    code = convolutional_code(polynomials, 9, **options)
    for distance in (40, 8):
        spectrum = convolutional_spectrum(code, distance)
        assert_allclose(spectrum.codewords, expected[1:, : distance + 1].sum(axis=0))
        assert_allclose(spectrum.bit_errors, np.arange(10) @ expected[:, : distance + 1])


@pytest.mark.parametrize("kept", [1, 0.75])
def test_self_concatenated_enumerator_equals_the_mean_over_all_interleavers(kept):
    weights = Counter()
    for order, word in itertools.product(itertools.permutations(range(4)), all_words(4)):
        both = np.column_stack([word, word[list(order)]]).ravel()
        weights[word.sum(), shift_register_encode([7, 5], both).sum()] += 1 / 24
    expected = np.zeros((5, 21))
    for (inputs, weight), count in weights.items():
        expected[inputs] += count * stats.binom.pmf(np.arange(21), weight, kept)
    assert_allclose(self_concatenated_enumerator(convolutional_code([7, 5], 8), kept, 4, 20), expected, atol=1e-12)


@pytest.mark.parametrize("distance", [1, 5])
def test_pairwise_error_in_fading_equals_its_integral(distance):
    expected, _ = integrate.quad(lambda g: stats.gamma.pdf(g, distance) * stats.norm.sf(math.sqrt(4 * g)), 0, np.inf)
    assert pairwise_rayleigh(np.array([distance]), 2.0)[0] == pytest.approx(expected)
