"""A measure's summary: bounded, the same however it is split, and with intervals that hold."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.books.measures import Values
from sim.runs.measures.histogram import MOST_BINS, Histogram
from sim.runs.measures.sums import MeasureSums

LAWS = {
    "twelve decades": lambda rng, n: 10 ** rng.uniform(-6, 6, n),
    "both signs": lambda rng, n: rng.normal(size=n),
    "a large offset": lambda rng, n: 1e9 + rng.normal(size=n),
    "half of them 0": lambda rng, n: rng.normal(size=n).clip(0),
}


def summed(by_trial, batches=1):
    sums = MeasureSums()
    for part in np.array_split(by_trial, batches):
        sums = sums.with_values(Values(np.full(len(part), part.shape[1]), part.ravel().astype(float)))
    return sums


@pytest.mark.parametrize("law", LAWS)
def test_quantiles_are_as_accurate_as_stated_however_the_values_are_split(law, rng):
    values = LAWS[law](rng, 200_000)[:, None]
    whole, split = summed(values), summed(rng.permutation(values), 37)
    measure = whole.measure()
    assert (measure.quantiles, measure.values, measure.shares) == (
        split.measure().quantiles,
        split.measure().values,
        split.measure().shares,
    )
    assert 0 < measure.accuracy <= 0.005
    for share, quantile in measure.quantiles.items():
        assert quantile == pytest.approx(np.quantile(values, float(share), method="inverted_cdf"), rel=measure.accuracy)
    assert measure.quantile(0.777) == pytest.approx(np.quantile(values, 0.777), abs=0.01 * values.std())
    assert len(whole.histogram.weights) <= MOST_BINS
    assert len(pickle.dumps(split)) < 33 * MOST_BINS
    assert measure.interval[1] - measure.interval[0] == pytest.approx(2 * 1.96 * values.std() / 200_000**0.5, rel=0.05)


@given(st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=30), st.floats(0.01, 1))
def test_a_few_values_are_kept_exactly(values, share):
    histogram = Histogram().with_values(np.array(values))
    below, up_to = (
        np.mean(np.array(values) < histogram.quantile(share)),
        np.mean(np.array(values) <= histogram.quantile(share)),
    )
    assert below < share + 1e-9
    assert up_to > share - 1e-9
    places, shares = histogram.table()
    assert dict(zip(places, shares, strict=True)) == pytest.approx({x: np.mean(np.array(values) <= x) for x in values})


@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        (lambda rng: rng.normal(size=(40, 1)) + 0.1 * rng.normal(size=(40, 50)), 0),
        (lambda rng: rng.exponential(size=(40, 1)) * np.ones(20), 1),
        (lambda rng: rng.random((100, 1)) < 0.01 * np.ones(20), 0.01),
        (lambda rng: (rng.random((300, 1)) < 0.02) * rng.exponential(size=(300, 1)), 0.02),
    ],
    ids=["alike within a timeline", "skewed", "rare and in bursts", "mostly 0"],
)
def test_intervals_allow_for_dependence_within_a_timeline(draw, mean, rng):
    intervals = np.array([summed(draw(rng), 2).interval() for _ in range(400)])
    assert ((intervals[:, 0] <= mean) & (mean <= intervals[:, 1])).mean() >= 0.92
