"""Distance spectra, and the union bounds that they give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb, ndtr
from scipy.stats import nbinom

from phy.arrays import Reals
from phy.codes.trellis_code import TrellisCode
from phy.compiled.kernel import kernel
from phy.trellis.layout import UNSENT
from phy.trellis.structure import Trellis, parity


class Spectrum(NamedTuple):
    """By distance, without the word that was sent: how many codewords, and their information weights together."""

    codewords: Reals
    bit_errors: Reals
    misleading: Reals
    """The part of `bit_errors` that a bound has to count."""
    beyond: Callable[[Reals], Reals] | None = None
    """For each z, Σ weight · z^distance over the further words that can mislead a decoder; None if it is not known."""


def convolutional_spectrum(code: TrellisCode, max_distance: int) -> Spectrum:
    """Whatever the words' information weights are.
    A bound needs only the single detours from the sent path, because a word of several wins only if each of them does.
    """
    trellis, is_tail = code.trellis, code.info_at == UNSENT
    patterns, pattern_at = np.unique(code.coded_at != UNSENT, axis=0, return_inverse=True)
    bits = _branch_bits(trellis)
    walk = bits[:, 0].copy(), patterns @ bits[:, 1:].T, pattern_at.ravel().astype(np.int64), is_tail.astype(np.int64)
    one = np.ones(1)
    codewords, bit_errors = _count(*walk, one, max_distance + 1, 1, 0)[:, 0]
    codewords[0] -= 1
    detours = _count(*walk, one, max_distance + 1, 1, 1)[1, 0]

    def beyond(z: Reals) -> Reals:
        listed = np.polynomial.polynomial.polyval(z, detours)
        total = _count(*walk, np.ascontiguousarray(z, float), 1, 0, 1)[1, :, 0]
        return np.where(total > listed * (1 + 1e-9), total - listed, 0)

    return Spectrum(codewords, bit_errors, detours, beyond)


def self_concatenated_spectrum(constituent: TrellisCode, kept: float, max_input: int, max_distance: int) -> Spectrum:
    enumerator = self_concatenated_enumerator(constituent, kept, max_input, max_distance)[1:]
    bit_errors = np.arange(1, len(enumerator) + 1) @ enumerator
    return Spectrum(enumerator.sum(axis=0), bit_errors, bit_errors)


def self_concatenated_enumerator(constituent: TrellisCode, kept: float, max_input: int, max_distance: int) -> Reals:
    """A[information weight, distance], averaged over all interleavers, of a message and its copy in `constituent`.

    Each bit that the constituent sends is kept with the probability `kept`. A uniform interleaver takes a message of
    weight w to each of the C(K, w) copies alike, so it is enough to count the inputs with weight w on both sides.
    """
    counter = np.where(constituent.info_at == UNSENT, -1, np.arange(len(constituent.info_at)) % 2)
    bits = constituent.info_bits // 2
    max_input = min(max_input, bits)
    paths = _paths(
        constituent.trellis, counter, kept * (constituent.coded_at != UNSENT), (max_input,) * 2, max_distance
    )
    weights = np.arange(max_input + 1)
    return paths[weights, weights] / comb(bits, weights)[:, None]


def union_bound(spectrum: Spectrum, pairwise: Callable[[Reals, Reals], Reals], snrs: Reals, z: Reals) -> Reals:
    """On the wrong bits in a frame, at each SNR. A further unit of distance multiplies `pairwise` by at most `z`."""
    first_beyond = len(spectrum.bit_errors)
    chances = pairwise(np.arange(first_beyond + 1.0), snrs[:, None])
    listed = chances[:, :-1] @ spectrum.misleading
    if spectrum.beyond is None:
        return listed
    reached = z**first_beyond
    return listed + spectrum.beyond(z) * np.divide(
        chances[:, -1], reached, np.full(len(z), 0.5), where=reached > 1e-290
    )


def pairwise_awgn(distances: Reals, snr: Reals | float) -> Reals:
    """`snr` is Es/N₀ for each coded bit."""
    return ndtr(-np.sqrt(2 * snr * distances))


def pairwise_rayleigh_chernoff(distances: Reals, snr: Reals | float) -> Reals:
    return (1 + snr) ** -distances / 2


def pairwise_rayleigh(distances: Reals, snr: Reals | float) -> Reals:
    """Exact: the error rate of maximum-ratio combining with that many branches."""
    one_branch = 0.5 / (1 + snr + np.sqrt(snr * (1 + snr)))
    return np.where(distances > 0, nbinom.cdf(distances - 1, np.maximum(distances, 1), one_branch), 0.5)


def _paths(trellis: Trellis, counter: NDArray[np.int64], kept: Reals, inputs: tuple[int, int], distance: int) -> Reals:
    """(weight in counter 0, weight in counter 1, distance). A step whose counter is -1 belongs to the tail."""
    bits = _branch_bits(trellis)
    paths = np.zeros((trellis.states, inputs[0] + 1, inputs[1] + 1, distance + 1))
    paths[0, 0, 0, 0] = 1
    return _walk(bits, counter.astype(np.int64), np.ascontiguousarray(kept, float), paths).sum(axis=0)


def _branch_bits(trellis: Trellis) -> NDArray[np.int64]:
    """For each register: its information bit, and its coded bits."""
    taps = (trellis.info_taps, *trellis.coded_taps)
    return np.array([[parity(register & row) for row in taps] for register in range(2 * trellis.states)], np.int64)


@kernel("f8[:, :, ::1](i8[::1], i8[:, ::1], i8[::1], i8[::1], f8[::1], i8, i8, i8)")
def _count(
    info: NDArray[np.int64],
    weights: NDArray[np.int64],
    pattern_at: NDArray[np.int64],
    is_tail: NDArray[np.int64],
    z: Reals,
    bins: int,
    by_distance: int,
    single_detours: int,
) -> Reals:
    """(paths or their information weights, z, distance), each path counted as z^distance. Sums stop at 1e250."""
    states = len(info) // 2
    paths, following = np.zeros((2, states, len(z), bins)), np.zeros((2, states, len(z), bins))
    ended, powers = np.zeros((2, len(z), bins)), z.reshape(1, -1) ** np.arange(weights.max() + 1.0).reshape(-1, 1)
    paths[0, 0, :, 0] = 1
    for step in range(len(pattern_at)):
        following[:] = 0
        for register in range(states if is_tail[step] else 2 * states):
            weight, state = weights[pattern_at[step], register], register % states
            is_back = single_detours and register and not register >> 1
            counts, sums = (
                (ended[0], ended[1]) if is_back else (following[0, register >> 1], following[1, register >> 1])
            )
            shift = weight * by_distance
            for n in range(len(z)):
                for d in range(bins - shift):
                    count, factor = paths[0, state, n, d], powers[weight, n]
                    counts[n, d + shift] = min(counts[n, d + shift] + factor * count, 1e250)
                    added = factor * (paths[1, state, n, d] + info[register] * (1 - is_tail[step]) * count)
                    sums[n, d + shift] = min(sums[n, d + shift] + added, 1e250)
        paths, following = following, paths
    return ended + paths.sum(axis=1)


@kernel("f8[:, :, :, ::1](i8[:, ::1], i8[::1], f8[:, ::1], f8[:, :, :, ::1])")
def _walk(bits: NDArray[np.int64], counter: NDArray[np.int64], kept: Reals, paths: Reals) -> Reals:
    states, firsts, seconds, distances = paths.shape
    following, chances = np.empty_like(paths), np.empty(bits.shape[1])
    for step in range(len(counter)):
        following[:] = 0
        for register in range(states if counter[step] < 0 else 2 * states):
            # How likely the branch is to add each weight.
            chances[:] = 0
            chances[0] = 1
            for row in range(kept.shape[1]):
                sent = kept[step, row] * bits[register, 1 + row]
                for added in range(row + 1, -1, -1):
                    chances[added] = chances[added] * (1 - sent) + (chances[added - 1] * sent if added else 0.0)
            first, second = bits[register, 0] * (counter[step] == 0), bits[register, 0] * (counter[step] == 1)
            for added in range(min(len(chances), distances)):
                chance = chances[added]
                for i in range(firsts - first if chance else 0):
                    for j in range(seconds - second):
                        source, target = (
                            paths[register % states, i, j],
                            following[register >> 1, i + first, j + second, added:],
                        )
                        for d in range(distances - added):
                            target[d] += chance * source[d]
        paths, following = following, paths
    return paths
