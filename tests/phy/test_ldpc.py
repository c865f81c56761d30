"""The encoder and the decoders of any matrix, against plain float64 ones and brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from phy.ldpc.decoder import Decoder
from phy.ldpc.encoder import encoder_of
from phy.ldpc.matrix import Matrix, unpacked
from relaysim import phy


def quasi_cyclic(lifting, rng):
    blocks = [(row, column) for row in range(4) for column in range(8) if (row + column) % 4]
    return Matrix.checked((4, 8), [(*block, rng.integers(lifting)) for block in blocks], lifting)


def plain_posteriors(ones, llrs, rule, order, iterations):
    posteriors, messages = llrs.astype(float), [0] * len(ones)
    for _ in range(iterations):
        seen = posteriors if order == "layered" else posteriors.copy()
        for row, columns in enumerate(map(np.flatnonzero, ones)):
            inputs = seen[:, columns] - messages[row]
            others = np.stack([np.delete(inputs, place, axis=1) for place in range(len(columns))], axis=1)
            if rule == "min-sum":
                new = 0.75 * np.sign(others).prod(axis=2) * abs(others).min(axis=2)
            else:
                new = 2 * np.arctanh(np.tanh(others / 2).prod(axis=2))
            posteriors[:, columns] += new - messages[row]
            messages[row] = new
    return posteriors


@pytest.mark.parametrize("order", ["layered", "flooding"])
@pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
@pytest.mark.parametrize(("lifting", "trials"), [(1, 40), (7, 3), (24, 1), (64, 5), (5, 150)])
def test_the_lanes_give_what_a_plain_decoder_gives(lifting, trials, rule, order, rng):
    matrix = quasi_cyclic(lifting, rng)
    decoder, llrs = Decoder(matrix, rule, order, 0.75), rng.normal(0, 1.5, (trials, matrix.columns)).astype(np.float32)
    progress = None
    for _ in range(2):
        _, progress = decoder.step(llrs, progress)
    expected = plain_posteriors(matrix.to_sparse().toarray(), llrs, rule, order, 2)
    # Min-sum rounds to a 64th of the mean input.
    assert decoder.extrinsic(progress) + llrs == pytest.approx(expected, abs=1e-3 if rule == "sum-product" else 0.3)


@pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
def test_a_trial_decodes_as_it_would_alone_and_stops_on_its_syndrome(rule, rng):
    matrix = quasi_cyclic(12, rng)
    decoder, llrs = Decoder(matrix, rule, scaling=0.75), rng.normal(2.5, 5**0.5, (200, 96)).astype(np.float32)
    bits, iterations = decoder.decide(llrs, 9, 96)
    alone = [decoder.decide(own[None], 9, 96) for own in llrs]
    assert np.array_equal(bits, np.vstack([each.bits for each in alone]))
    assert iterations.tolist() == [each.iterations[0] for each in alone]
    is_met = ~(matrix.to_sparse() @ bits.T % 2).any(axis=0)
    assert (is_met[iterations < 9].all(), 0 < is_met.sum() < 200) == (True, True)


def test_on_a_tree_sum_product_is_exact(rng):
    ones = np.array([[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1, 1]])
    words = np.array([word for word in itertools.product((0, 1), repeat=7) if not (ones @ word % 2).any()])
    llrs = rng.normal(0, 3, (20, 7))
    scores = llrs @ (0.5 - words.T)
    exact = np.transpose([logsumexp(scores[:, bit == 0], 1) - logsumexp(scores[:, bit == 1], 1) for bit in words.T])
    assert phy.code("ldpc", matrix=ones).soft(llrs)[1] + llrs == pytest.approx(exact, abs=1e-3)


@given(st.integers(1, 7), st.integers(8, 11), st.integers(0, 10**6))
def test_the_encoder_gives_every_codeword_once(rows, columns, seed):
    ones = np.random.default_rng(seed).random((rows, columns)) < 0.4
    ones[0, 0] = True
    ones = np.vstack([ones, ones[0] ^ ones[-1]]).astype(int)
    encoder = encoder_of(unpacked(Matrix.of_array(ones).packed()))
    messages = np.array(list(itertools.product((0, 1), repeat=len(encoder.info_at))))
    words = encoder.encode(messages, np.arange(columns))
    every = np.array(list(itertools.product((0, 1), repeat=columns)))
    assert sorted(words.tolist()) == every[~(every @ ones.T % 2).any(axis=1)].tolist()
    assert np.array_equal(words[:, encoder.info_at], messages)


@pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
def test_saturated_posteriors_do_not_erode(rule, rng):
    """Some bits that are sure and wrong keep the decoder going, long after the others have saturated."""
    code = phy.code("nr-ldpc", 880, coded_bits=2640, base_graph=1, decoder=rule, iterations=100)
    bits = rng.integers(0, 2, (4, 880))
    llrs = 1e12 * (1 - 2.0 * code.encode(bits))
    llrs[:, -900::60] *= -1
    info, coded = code.soft(llrs)
    assert np.array_equal(code.decode(llrs), bits)
    assert (np.array_equal(info < 0, bits), np.isfinite(coded).all()) == (True, True)
