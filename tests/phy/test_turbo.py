"""The turbo decoder in both number formats, against a plain one in float64."""

import numpy as np
import pytest

from phy.standards.lte_turbo import LteTurboChain
from phy.trellis.domains import MAX_LOG, PRODUCTS
from phy.turbo.decoder import TurboDecoder
from relaysim import phy

# For each state (a1, a2, a3) and bit: the next state, and the parity bit. From TS 36.212, figure 5.1.3-2.
_A = np.array([[bit ^ state >> 1 & 1 ^ state & 1 for bit in (0, 1)] for state in range(8)])
_STATES, _BITS = np.indices((8, 2))
_NEXT, _PARITY = _A << 2 | _STATES >> 1, _A ^ _STATES >> 2 ^ _STATES & 1
FORMATS = {"map": (PRODUCTS, 1.0, np.logaddexp), "max-log": (MAX_LOG, 0.75, np.maximum)}


def plain_pass(systematic, parity, plus):
    """The extrinsic LLRs of both, for one trial."""
    x, z = systematic.clip(-30, 30), parity.clip(-30, 30)
    gamma = -x[:, None, None] * _BITS - z[:, None, None] * _PARITY
    alpha, beta = np.full((2, len(x) + 1, 8), -1e9)
    alpha[0, 0] = beta[-1, 0] = 0
    for t in range(len(x)):
        plus.at(alpha[t + 1], _NEXT, alpha[t, :, None] + gamma[t])
        beta[-2 - t] = plus.reduce(beta[-1 - t][_NEXT] + gamma[-1 - t], axis=1)
    joint = alpha[:-1, :, None] + gamma + beta[1:, _NEXT]
    return [
        plus.reduce(joint[:, labels == 0], axis=1) - plus.reduce(joint[:, labels == 1], axis=1) - own
        for labels, own in ((_BITS, x), (_PARITY, z))
    ]


def plain_iterations(word, order, scaling, plus):
    """After each: the a-posteriori LLRs, and the second code's extrinsic LLRs of its parity bits."""
    size = len(order)
    (x, *parities), tails, second = word[: 3 * size].reshape(-1, 3).T, word[3 * size :].reshape(2, 3, 2), np.zeros(size)

    def scaled(llrs):
        """Max-log passes on whole multiples of 1/32."""
        return np.sign(llrs) * np.floor(scaling * (32 * abs(llrs) + 0.5)) / 32 if plus is np.maximum else llrs

    while True:
        first = plain_pass(np.r_[x + scaled(second), tails[0, :, 0]], np.r_[parities[0], tails[0, :, 1]], plus)[0]
        prior = x + scaled(first[:size])
        news, of_parity = plain_pass(np.r_[prior[order], tails[1, :, 0]], np.r_[parities[1], tails[1, :, 1]], plus)
        second[order] = news[:size]
        yield prior + second, scaling * of_parity[:size]


def heard(chain, trials, snr_db, rng):
    bits = rng.integers(0, 2, (trials, chain.info_bits), np.uint8)
    return bits, phy.demodulate(phy.awgn(phy.modulate(chain.encode(bits)), snr_db, rng), snr_db)


@pytest.mark.parametrize(("name", "tolerance"), [("map", 1e-3), ("max-log", 1 / 32)])
@pytest.mark.parametrize("gains", [(1, 1), (0.3, 1e4)], ids=["even", "strong beside weak"])
def test_two_iterations_give_the_plain_decoders_llrs(name, tolerance, gains, rng):
    """Max-log gets inputs that its integers hold exactly, so only the last step's rounding is left."""
    chain, (domain, scaling, plus) = LteTurboChain(72, None), FORMATS[name]
    llrs = heard(chain, 19, -4, rng)[1] * np.resize(np.float32([gains[0]] * 6 + [gains[1]]), 228)
    llrs = (
        np.round(32 * llrs) / 32 * rng.choice(np.float32([-1, 1]), llrs.shape)
        if name == "max-log"
        else llrs.clip(-6, 6)
    )
    decoder = TurboDecoder(chain.layout, domain, scaling)
    first = decoder.step(llrs, None)
    second = decoder.step(llrs, first.state)
    for trial in (0, 15, 18):
        plain = plain_iterations(
            llrs[trial].clip(-400, 400).astype(float), chain.layout.interleaver.order, scaling, plus
        )
        for turn, (posterior, of_parity) in zip((first, second), plain, strict=False):
            assert turn.info[trial] == pytest.approx(posterior, abs=tolerance)
            assert turn.word[trial, 2:216:3] == pytest.approx(of_parity, abs=tolerance)


def test_max_log_cannot_overflow_on_the_largest_inputs(rng):
    chain = LteTurboChain(40, None)
    decoder, order = TurboDecoder(chain.layout, MAX_LOG, 1.0), chain.layout.interleaver.order
    words = chain.encode(rng.integers(0, 2, (24, 40), np.uint8)) ^ (rng.random((24, 132)) < np.c_[0:0.5:24j])
    llrs = np.float32(400) - np.float32(800) * words
    for own, word in zip(decoder.step(llrs, None).info, llrs, strict=True):
        assert own == pytest.approx(next(plain_iterations(word.astype(float), order, 1.0, np.maximum))[0])


@pytest.mark.parametrize("name", FORMATS)
def test_a_trial_stops_when_it_is_sure_whoever_shares_its_lanes(name, rng):
    chain, (domain, scaling, _) = LteTurboChain(104, None), FORMATS[name]
    decoder, llrs = TurboDecoder(chain.layout, domain, scaling), heard(chain, 150, -3.5, rng)[1]
    bits, iterations = decoder.decide(llrs, 8)
    assert len(set(iterations.tolist())) > 4
    is_open, state = np.ones(len(llrs), bool), None
    for iteration in range(1, 9):
        info, _, state = decoder.step(llrs, state)
        # The posterior of a turn is worked out anew, so it may differ by rounding.
        least, stop = abs(info).min(axis=1), iterations == iteration
        assert (least[is_open & ~stop] < 20.1).all()
        assert iteration == 8 or (least[stop] > 19.9).all()
        assert ((info < 0) == bits)[stop[:, None] & (abs(info) > 0.1)].all()
        is_open &= ~stop
    assert np.array_equal(decoder.decide(llrs[77:78], 8).bits[0], bits[77])


def test_max_log_needs_no_true_scale(rng):
    code = phy.code("lte-turbo", 500, decoder="max-log")
    bits = rng.integers(0, 2, (40, 500))
    llrs = phy.demodulate(phy.awgn(phy.modulate(code.encode(bits)), -2.5, rng), -2.5)
    assert np.array_equal(code.decode(1e-4 * llrs), bits)
