"""LDPC decoding where some bits are nearly unknown and others certain, against a plain float64 decoder."""

import numpy as np
import pytest

from phy.ldpc.decoder import Decoder
from phy.standards.nr_ldpc import NrLdpcChain
from relaysim import phy

LARGEST_MESSAGE = 2 * np.arctanh(np.nextafter(1, 0))  # That of the textbooks' decoder in float64.


def llr_of_xor(first, second):
    return np.logaddexp(0, first + second) - np.logaddexp(first, second)


def plain_successes(matrix, llrs, messages, order, iterations):
    """Whether sum-product on float64 LLRs ever finds each message. It takes one row of blocks at a time."""
    rows, columns, shifts = matrix.edges.T
    places = columns[:, None] * matrix.lifting + (np.arange(matrix.lifting) + shifts[:, None]) % matrix.lifting
    posteriors, said = llrs.T.astype(float).clip(-1e6, 1e6), [0] * matrix.shape[0]
    is_found = np.zeros(len(llrs), bool)
    for _ in range(iterations):
        seen = posteriors if order == "layered" else posteriors.copy()
        for row in range(matrix.shape[0]):
            inputs = seen[places[rows == row]] - said[row]
            before, after = [np.full(inputs.shape[1:], LARGEST_MESSAGE)], [np.full(inputs.shape[1:], 1e7)]
            for first, last in zip(inputs[:-1], inputs[:0:-1], strict=True):
                before.append(llr_of_xor(before[-1], first))
                after.append(llr_of_xor(after[-1], last))
            new = llr_of_xor(np.array(before), np.array(after[::-1]))
            posteriors[places[rows == row]] += new - said[row]
            said[row] = new
        is_found |= ((posteriors[: messages.shape[1]].T < 0) == messages).all(axis=1)
    return is_found


@pytest.mark.parametrize(("order", "iterations"), [("layered", 20), ("flooding", 40)])
def test_a_faint_version_beside_a_certain_one_decodes_as_well_as_in_float64(order, iterations, rng):
    chain, messages = NrLdpcChain(512, 1024), rng.integers(0, 2, (400, 512), np.uint8)
    heard = {
        version: phy.demodulate(phy.awgn(phy.modulate(chain.encode(messages, version)), snr_db, rng), snr_db)
        for version, snr_db in ((0, -16), (2, 30))
    }
    matrix, llrs = chain.matrix(chain.rows(heard)), chain.gathered(heard)
    decoder = Decoder(matrix, order=order)

    def are_lost(llrs):
        return (decoder.decide(llrs, iterations, 512).bits != messages).any(axis=1)

    lost, lost_if_clipped = are_lost(llrs), are_lost(llrs.clip(-15, 15))
    hard = lost | lost_if_clipped
    lost_in_float64 = ~plain_successes(matrix, llrs[hard], messages[hard], order, iterations)
    assert lost.sum() <= lost_in_float64.sum() < lost_if_clipped.sum()
