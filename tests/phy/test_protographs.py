"""Protographs: their lifting, their encoder, and the model by which they are designed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phy.ldpc.annealing import CORE_DEGREE, Chain, plain_start, threshold
from phy.ldpc.decoder import Decoder
from phy.ldpc.evolution import ALONE, GRID, INTERFERED, TOGETHER, Receiver, iterations_needed, snr_of
from phy.ldpc.lifting import joint_matrix, lifted
from phy.ldpc.protograph import Protograph, bare_block, block_from, core_of, rows_of
from protocols.papers.ldpc_cstc import LdpcCstcCode

SHIPPED = LdpcCstcCode(name="ldpc-cstc").graph


def awgn(kind, limit=1000):
    return lambda snr_db: [Receiver(kind, np.full((2, GRID, GRID), 10 ** (snr_db / 10), np.float32), limit)]


@given(st.integers(100, 12_000), st.integers(0, 99), st.integers(1, 3))
def test_each_sent_bit_meets_the_checks_that_it_is_in(bits, seed, trials):
    rng = np.random.default_rng(seed)
    message = rng.integers(0, 2, (trials, bits), np.uint8)
    for code in lifted(SHIPPED, bits, (2 * bits, 2 * bits), rng):
        word = code.encode(message)
        assert word.shape == (trials, 2 * bits)
        llrs = code.columns_of(1 - 2 * word.astype(np.float32))
        llrs[:, :bits] = 1 - 2 * message.astype(np.float32)
        checks = code.matrix.to_sparse().astype(int)
        is_complete = checks @ (llrs[0] == 0) == 0
        assert is_complete.mean() > 0.85
        assert not (checks @ (llrs < 0).T % 2)[is_complete].any()


def test_a_long_frame_has_no_two_checks_that_share_two_bits(rng):
    ones = joint_matrix(*lifted(SHIPPED, 20_000, (40_000, 40_000), rng)).to_sparse().astype(int)
    shared = (ones.T @ ones).tocoo()
    assert shared.data[shared.row != shared.col].max() == 1


def test_no_single_bit_has_a_light_codeword(rng):
    source, _ = lifted(SHIPPED, 20_000, (40_000, 40_000), rng)
    one_in_each_circulant = np.eye(20_000, dtype=np.uint8)[:: source.lifting]
    assert source.encode(one_in_each_circulant).sum(axis=1).min() > 100


def test_the_model_gives_the_threshold_of_the_regular_code():
    """1.10 dB for the (3,6)-regular ensemble: Richardson and Urbanke, 2001."""
    regular = Protograph(np.array([[3, 3]], np.int8), np.array([[0, 1]], np.int8), 0)
    assert threshold(regular, awgn(ALONE, 100), 0) + 10 * np.log10(2) == pytest.approx(1.10, abs=0.04)


def test_the_model_knows_the_capacity_of_binary_inputs():
    assert 10 * np.log10(2 * snr_of(0.5)) == pytest.approx(0.187, abs=0.002)


def test_no_knowledge_grows_from_rounding_errors():
    """Each check has two edges to the column that is not sent, so decoding can never start."""
    stuck = bare_block(2, 4, 3)
    stuck[:, :2] = 2, 1
    assert iterations_needed(Protograph(stuck, stuck, 1), awgn(TOGETHER)(10)[0], 10_000) == np.inf


def test_real_frames_decode_just_above_the_model_and_not_below(rng):
    source, _ = lifted(SHIPPED, 60_000, (120_000, 120_000), rng)
    message, at = rng.integers(0, 2, (1, 60_000), np.uint8), threshold(SHIPPED, awgn(ALONE, 100), -2)
    noise, wrong = rng.standard_normal((1, 120_000)), []
    for snr in 10 ** (np.array([at - 0.15, at + 0.15]) / 10):
        llrs = 4 * snr * (1 - 2.0 * source.encode(message)) + np.sqrt(8 * snr) * noise
        bits, iterations = Decoder(source.matrix, patience=24).decide(source.columns_of(llrs), 500, 60_000)
        wrong.append((bits != message).mean())
        assert iterations < 150
    assert wrong[0] > 0.03 and wrong[1] == 0


def test_annealing_nears_capacity_and_keeps_the_graph_encodable(rng):
    receivers, start = awgn(INTERFERED, 60), plain_start(SHIPPED, 9)
    chain = Chain(start, threshold(start, receivers, 0), 9)
    for _ in range(6):
        chain = chain.annealed(receivers, 1000, 0.002, rng)
    assert 0 < chain.snr_db - 10 * np.log10(snr_of(0.5)) < 0.7
    source, relay = (block_from(rows_of(block)) for block in (chain.graph.source, chain.graph.relay))
    assert source[: core_of(source), :12].sum(axis=0).min() >= CORE_DEGREE
    assert not relay[:, 9:12].any()
