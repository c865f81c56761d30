"""The Gaussian source, against the normal law."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from phy.channel.noise import complex_gaussian
from phy.channel.single import first_gaussian, row_gaussian
from phy.randomness import RowStreams, shared_key, stream


def test_moments_shape_and_independence(rng):
    noise = complex_gaussian(rng, (3, 333_337), 2.0)
    values = noise.view(np.float32).ravel().astype(float)
    assert stats.kstest(values, "norm").pvalue > 1e-3
    assert stats.kstest(abs(noise.ravel()) ** 2 / 2, "expon").pvalue > 1e-3
    for lag in (1, 2, 16, 32):  # Values 16 apart share a radius.
        for power in (1, 2):
            assert abs(np.corrcoef(values[lag:] ** power, values[:-lag] ** power)[0, 1]) < 4 / len(values) ** 0.5


def test_tails_by_counting_down_to_1e_7(rng):
    levels, counts, draws = stats.norm.isf([1e-4, 1e-5, 1e-6, 1e-7]), np.zeros(4), 100
    for _ in range(draws):
        values = abs(complex_gaussian(rng, (1_000_000,), 2.0).view(np.float32))
        counts += (values[values > levels[0], None] > levels).sum(axis=0)
    low, high = stats.poisson.interval(0.999, 4e6 * draws * stats.norm.sf(levels))
    assert (low <= counts).all()
    assert (counts <= high).all()


@pytest.mark.parametrize("chance", [1e-7, 1e-9, 1e-11])
def test_tails_exactly_from_the_smallest_radius_bits(chance, rng):
    """Only the words whose radius field starts with so many zeros can pass these levels, so draw only those."""
    words = rng.integers(0, 2**32, (200_000, 2, 16), np.uint32)
    zeros = {1e-7: 18, 1e-9: 24, 1e-11: 30}[chance]
    words[:, 0] >>= zeros
    source = SimpleNamespace(bit_generator=SimpleNamespace(random_raw=lambda _: words.ravel().view(np.uint64)))
    values = complex_gaussian(source, (words.size // 2,), 2.0).view(np.float32)
    assert (values > stats.norm.isf(chance)).mean() * 2.0**-zeros == pytest.approx(chance, rel=0.03)


@pytest.mark.parametrize("count", [1008, 1024, 2048, 2050, 5000])
def test_the_kernels_own_words_are_numpys_and_the_stream_goes_on_behind_them(count):
    own, numpys = stream(5, "noise"), stream(5, "noise")
    unknown_source = SimpleNamespace(bit_generator=SimpleNamespace(random_raw=numpys.bit_generator.random_raw))
    assert np.array_equal(complex_gaussian(own, (count,)), complex_gaussian(unknown_source, (count,)))
    assert own.random() == numpys.random()


@pytest.mark.parametrize("time", [0, 1200, -5, 2**40])
def test_a_single_value_is_the_first_of_its_stream(time):
    assert first_gaussian(3, "link", time) == complex_gaussian(stream(3, "link", time), (1,))[0]
    rows = RowStreams(3, "link", np.array([time, time]), np.array([0, 9]))
    assert [row_gaussian(shared_key(3, "link"), time, row) for row in (0, 9)] == list(complex_gaussian(rows, (2,)))
