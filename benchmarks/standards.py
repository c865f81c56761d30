"""The LDPC, turbo and polar decoders beside their peers."""

import numpy as np
import peers
from report import ROUNDS, meets

from phy.ldpc.decoder import Decoder
from phy.standards.nr_ldpc import NrLdpcChain
from relaysim import phy

_ITERATIONS = 20
_RANDOM = np.random.default_rng(0)


def ldpc_beside_itpp() -> bool:
    """Far below the threshold, so that every frame takes all its iterations. Ours includes the syndrome checks."""
    long, short = NrLdpcChain(8448, 16896), NrLdpcChain(64, 128)
    cases = {"8,448 bits": long.matrix(long.rows([0])), "64 bits": short.matrix(short.rows([0]))}
    verdicts = []
    for title, matrix in cases.items():
        ones = matrix.to_sparse()
        llrs = _RANDOM.normal(0.5, 1, (10_000_000 // ones.nnz, matrix.columns)).astype(np.float32)
        few, progress, flooding = llrs[: len(llrs) // 30], None, Decoder(matrix, order="flooding")
        for _ in range(_ITERATIONS):
            posteriors, progress = flooding.step(few, progress)
        if abs(peers.itpp_ldpc(ones, _ITERATIONS, few)[1] - posteriors).mean() > 0.05:
            raise SystemExit("IT++ gives other LLRs")
        for decoder, target in ((Decoder(matrix), 40), (Decoder(matrix, "min-sum", scaling=0.75), 150)):
            ratios, iterations = [], decoder.decide(llrs, _ITERATIONS, matrix.columns).iterations.sum()
            for _ in range(ROUNDS):
                theirs = peers.itpp_ldpc(ones, _ITERATIONS, few)[0] / len(few) / _ITERATIONS
                ours = peers.timed(lambda: decoder.decide(llrs, _ITERATIONS, matrix.columns // 2))[0] / iterations  # noqa: B023
                ratios.append(theirs / ours)
            print(f"  ns an edge and iteration: {1e9 * ours / ones.nnz:.2f}, and IT++ {1e9 * theirs / ones.nnz:.1f}")
            verdicts.append(
                meets(f"5G LDPC of {title}, {decoder.rule}, times as fast as IT++", ratios, at_least=target)
            )
    return all(verdicts)


def standards_beside_sionna() -> bool:
    """Both run the same algorithm on the same noise, so their FERs are equal. Sionna's decoders never stop early."""
    verdicts = []
    for name, n, snr_db, trials, keys in (
        ("nr-ldpc", 1024, -1.6, 256, {"order": "flooding"}),
        ("lte-turbo", 1548, -4.3, 256, {}),
        ("nr-polar", 1024, -1.6, 32, {}),
    ):
        code, (encode, decode) = phy.code(name, 512, coded_bits=n, **keys), peers.sionna_standard(name, 512, n)
        bits, ratios = _RANDOM.integers(0, 2, (trials, 512)), []
        own, other = (
            phy.demodulate(phy.awgn(phy.modulate(words), snr_db, 0), snr_db)
            for words in (code.encode(bits), encode(bits))
        )
        code.decode(own)
        for _ in range(ROUNDS):
            (theirs, their_bits), (ours, our_bits) = decode(other), peers.timed(lambda: code.decode(own), 3)  # noqa: B023
            ratios.append(theirs / ours)
        wrong = [int((each != bits).any(axis=1).sum()) for each in (our_bits, their_bits)]
        print(f"  Frames a second: {trials / ours:,.0f}, and Sionna {trials / theirs:,.0f}; wrong of {trials}: {wrong}")
        verdicts.append(meets(f"{name}, times as fast as Sionna", ratios, at_least=10))
    return all(verdicts)
