import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from phy.codes.concatenation import SerialCode
from phy.codes.convolutional import convolutional_code, unity_rate_code
from phy.codes.interleaver import Interleaver
from phy.codes.irregular import RATES, irregular_code, nominal_rate
from protocols.codes.irregular import PAPERS_ALPHA, PAPERS_BETA
from tests.oracles.codes import shift_register_encode

octal = st.integers(2, 0o3777).map(lambda value: f"{value:o}")


@given(st.lists(octal, min_size=2, max_size=4), st.lists(st.integers(0, 1), min_size=1), st.booleans(), st.booleans())
def test_encoder_is_a_shift_register(polynomials, bits, recursive, terminated):
    code = convolutional_code(polynomials, len(bits), recursive=recursive, terminated=terminated)
    assert_array_equal(code.encode([bits])[0], shift_register_encode(polynomials, bits, recursive, terminated).ravel())


def test_impulse_response_of_a_feed_forward_code_is_its_polynomials():
    streams = convolutional_code([133, 171], 1, recursive=False).encode([[1]]).reshape(-1, 2).T
    assert ["".join(map(str, stream)) for stream in streams] == ["1011011", "1111001"]


def test_puncturing_drops_the_marked_bits_but_not_the_tail(rng):
    bits = rng.integers(0, 2, 6)
    whole = shift_register_encode([7, 5], bits)
    sent = np.array([[1, 1], [1, 0], [0, 1]] * 2 + [[1, 1]] * 2, bool)
    assert_array_equal(convolutional_code([7, 5], 6, puncturing=["110", "101"]).encode([bits])[0], whole[sent])


def test_unity_rate_code_accumulates(rng):
    bits = rng.integers(0, 2, (3, 101))
    assert_array_equal(unity_rate_code(101).encode(bits), bits.cumsum(axis=1) % 2)


def test_folded_interleavers_act_as_separate_ones(rng):
    code, bits = convolutional_code([7, 5], 50), rng.integers(0, 2, (2, 50))
    before, after = Interleaver.random(50, rng), Interleaver.random(104, rng)
    separately = after.interleave(code.encode(before.interleave(bits)))
    assert_array_equal(code.behind(before).followed_by(after).encode(bits), separately)
    assert_array_equal(before.deinterleave(before.interleave(bits)), bits)


def test_an_interleaver_must_be_a_permutation():
    with pytest.raises(ValueError, match="once"):
        Interleaver(np.array([0, 2, 2]))


def test_subcodes_have_the_seventeen_rates():
    assert_allclose(RATES, np.arange(2, 19) / 20)
    assert nominal_rate(PAPERS_ALPHA) == nominal_rate(PAPERS_BETA) == 0.5


def test_a_subcode_is_the_punctured_mother_code(rng):
    """Rate 0.35: g0, g1 and g2, with g2 punctured in the first of each 7 steps. The tail is g0 and g1."""
    bits = rng.integers(0, 2, 70)
    sent = np.array([[1, 1, step % 7 > 0] for step in range(70)] + [[1, 1, 0]] * 4, bool)
    code = irregular_code(np.eye(17)[5], 70, coded_bits=208)
    assert_array_equal(code.encode([bits])[0], shift_register_encode([31, 27, 35], bits)[sent])


def test_weights_are_shares_of_the_coded_bits():
    code = irregular_code([0.5 * (k in (2, 14)) for k in range(17)], 10_000)
    bits_a_step = (code.coded_at >= 0).sum(axis=1)
    assert bits_a_step[:2000].sum() == pytest.approx(10_000, abs=10)  # A fifth of the message, at rate 0.2.
    assert bits_a_step[2000:].sum() == pytest.approx(10_000, abs=10)


@given(
    st.sampled_from([1, 2, 3, 17, 101, 1000, 7919]),
    st.lists(st.integers(0, 3), min_size=17, max_size=17).filter(any),
    st.integers(0, 11),
)
def test_any_length_and_weights_fill_the_codeword_and_keep_the_message(info_bits, shares, extra):
    weights = np.array(shares) / sum(shares)
    coded_bits = int(np.ceil(info_bits / nominal_rate(weights))) + extra
    code = irregular_code(weights, info_bits, coded_bits)
    assert_array_equal(np.sort(code.coded_at[code.coded_at >= 0]), np.arange(coded_bits))
    bits = np.random.default_rng(info_bits).integers(0, 2, (1, info_bits))
    assert_array_equal(code.encode(bits)[:, code.coded_at[:info_bits, 0]], bits)


def test_each_trial_stops_on_its_own_confidence(rng):
    code = SerialCode(irregular_code(PAPERS_ALPHA, 1009), unity_rate_code(2018).behind(Interleaver.random(2018, rng)))
    bits = rng.integers(0, 2, (3, 1009), np.uint8)
    mean = np.array([[100], [0.2], [4]])
    llrs = ((1.0 - 2.0 * code.encode(bits)) * rng.normal(mean, np.sqrt(2 * mean), (3, 2018))).astype(np.float32)
    decided = code.decode(llrs, 20)
    assert list((decided.bits == bits).all(axis=1)) == [True, False, True]
    assert decided.iterations[0] == 1 < decided.iterations[2] < decided.iterations[1] == 20
