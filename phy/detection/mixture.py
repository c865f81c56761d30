"""Any number of superimposed signals, one space-time block at a time.

With the second period of a block conjugated, y = H·x + n, and H has a column for each symbol of each signal. A symbol
may have come through an amplifying relay, so that x = gain · s + noise. With a gain of 0 a signal is only noise.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from phy.arrays import CERTAIN, Complexes, Llrs, Reals, Samples
from phy.detection.cancellation import refine
from phy.detection.superposition import Signal
from phy.modem.matching import HALF_POWER, Matched
from phy.modem.soft_bits import extrinsic_llrs, label_log_priors, log_sum_exp

MAX_HYPOTHESES = 4096
_TERMS_AT_ONCE = 1 << 17
_LARGEST_PRIOR = 60.0
_FEW_ROWS = 16


def hypotheses(signals: Sequence[tuple[int, int]]) -> int:
    """Those of one block, given each signal's bits a symbol and its antennas."""
    return 2 ** (sum(bits for bits, _ in signals) * max(antennas for _, antennas in signals))


def columns(channel: Samples, block: int, periods: int) -> Complexes:
    """(trials, blocks, receive antennas × block, block): how a signal's symbols enter the samples."""
    held = np.repeat(channel.astype(complex), periods // channel.shape[-1], axis=-1).transpose(0, 3, 1, 2)
    if block == 1:
        return held
    first, second = held[:, 0::2], held[:, 1::2]
    if channel.shape[2] == 1:
        rows = [[first[..., 0], 0 * first[..., 0]], [0 * first[..., 0], second[..., 0].conj()]]
    else:
        h0, h1 = first[..., 0] * HALF_POWER, first[..., 1] * HALF_POWER
        rows = [[h0, h1], [h1.conj(), -h0.conj()]]
    return np.concatenate([np.stack(row, axis=-1) for row in rows], axis=2)


def whitened(matrix: Complexes, variances: Reals, wanted: Complexes) -> Complexes:
    """C⁻¹ · `wanted`, where C is the covariance of the noise and of symbols with these variances."""
    if matrix.shape[-2] == 1:
        return wanted / (1 + ((matrix.real**2 + matrix.imag**2) * variances[..., None, :]).sum(-1, keepdims=True))
    if matrix.shape[-2] > max(_FEW_ROWS, matrix.shape[-1] + wanted.shape[-1]):
        # A large array gains nothing from the directions in which no signal arrives.
        basis, inside = np.linalg.qr(np.concatenate([matrix, wanted], axis=-1))
        return basis @ whitened(inside[..., : matrix.shape[-1]], variances, inside[..., matrix.shape[-1] :])
    covariance = (matrix * variances[..., None, :]) @ matrix.conj().swapaxes(-1, -2)
    return np.asarray(np.linalg.solve(covariance + np.eye(matrix.shape[-2]), wanted), complex)


class Mixture:
    """Arrays over all symbols are (trials, blocks, signals × block)."""

    def __init__(self, samples: Samples, signals: Sequence[Signal]) -> None:
        trials, _, periods = samples.shape
        self._signals, self._shape = signals, (trials, periods)
        self._block = block = max(signal.channel.shape[2] for signal in signals)
        by_period = samples.astype(complex).swapaxes(1, 2)
        self._y = by_period if block == 1 else np.concatenate([by_period[:, 0::2], by_period[:, 1::2].conj()], axis=2)
        self._h = np.concatenate([columns(signal.channel, block, periods) for signal in signals], axis=-1)
        self._gain = np.concatenate([self._in_blocks(signal.gain) for signal in signals], axis=-1)
        self._noise = np.concatenate([self._in_blocks(signal.noise) for signal in signals], axis=-1)
        self._detected = [index for index, signal in enumerate(signals) if not signal.is_noise]

    def filtered(self) -> dict[int, Matched]:
        """Each signal behind the linear MMSE filter, as if it were alone on the air."""
        return {index: self._filtered(index, 0 * self._gain, 1 + 0 * self._gain) for index in self._detected}

    def cancelled(self, priors: Sequence[Llrs | None], rounds: int, *, soft: bool) -> dict[int, Llrs]:
        """Detect and cancel each signal in turn. With no rounds that is the MMSE filter, which believes the priors."""
        mean, variance, llrs = np.zeros(self._gain.shape, complex), np.ones(self._gain.shape), {}
        for index in self._detected:
            if (prior := priors[index]) is not None:
                mean[..., self._own(index)], variance[..., self._own(index)] = self._believed(index, prior)
        for _, index in product(range(max(rounds, 1)), self._detected):
            own, prior = self._own(index), priors[index]
            matched = self._filtered(index, mean, variance)
            llrs[index] = self._signals[index].modem.demap(matched, prior)
            posterior = llrs[index] if prior is None else llrs[index] + prior
            if rounds and soft:
                seen = self._as_modelled(index, matched.correlation), matched.energy
                belief: list[Any] = [np.ascontiguousarray(part[..., own]).reshape(1, -1) for part in (mean, variance)]
                refine(*belief, *(part.flatten()[None] for part in (*self._believed(index, posterior), *seen)))
                mean[..., own], variance[..., own] = (part.reshape(mean[..., own].shape) for part in belief)
            elif rounds:
                mean[..., own], variance[..., own] = self._believed(index, np.copysign(np.float32(CERTAIN), posterior))
        return llrs

    def joint_map(self, priors: Sequence[Llrs | None]) -> dict[int, Llrs]:
        """Exact, by trying every combination of a block's symbols."""
        symbols = list(product(self._detected, range(self._block)))
        bit_priors = [self._symbol_prior(index, place, priors[index]) for index, place in symbols]
        sizes = [len(self._points(*symbol)) for symbol in symbols]
        parts: list[list[Llrs]] = []
        for part, metrics in self._log_likelihoods():
            own = [None if prior is None else prior[:, part] for prior in bit_priors]
            parts.append(list(map(extrinsic_llrs, _marginals(metrics, sizes, own), own)))
        llrs = [np.hstack(of_symbol) for of_symbol in zip(*parts, strict=True)]
        return {
            index: self._codeword(index, llrs[n * self._block : (n + 1) * self._block])
            for n, index in enumerate(self._detected)
        }

    def exclusive_or(self) -> Llrs:
        """The LLRs of the bitwise XOR of its two signals, which have one constellation."""
        first = self._detected[0]
        words = np.arange(len(self._points(first, 0)) ** self._block)
        pairs = words * len(words) + (words ^ words[:, None])  # Row k has the pairs whose XOR is k.
        llrs = np.hstack(
            [extrinsic_llrs(log_sum_exp(each[pairs], axis=1), None) for _, each in self._log_likelihoods()]
        )
        return self._codeword(first, np.split(llrs, self._block))

    def _codeword(self, index: int, by_place: list[Llrs]) -> Llrs:
        return self._signals[index].modem.from_planes(np.stack(by_place, axis=-1).reshape(-1, *self._shape))

    def _log_likelihoods(self) -> Iterator[tuple[slice, Reals]]:
        """(hypotheses, blocks), for some of the blocks at a time."""
        symbols = list(product(self._detected, range(self._block)))
        chosen = [index * self._block + place for index, place in symbols]
        wanted = (self._h * self._gain[..., None, :])[..., chosen]
        adjoint = whitened(self._h, self._noise, wanted).conj().swapaxes(-1, -2)
        # The log-likelihood 2 Re xᴴz − xᴴGx is linear in z and G, so all hypotheses take one matrix product.
        observed = np.concatenate([adjoint @ self._y[..., None], adjoint @ wanted], axis=-1)
        observed = np.ascontiguousarray(observed).reshape(-1, len(chosen) * (len(chosen) + 1)).view(float)
        points = [self._points(index, place) for index, place in symbols]
        x = np.stack(np.meshgrid(*points, indexing="ij"), axis=-1).reshape(-1, len(points), 1)
        terms = np.concatenate([2 * x, -x * x.conj().swapaxes(1, 2)], axis=-1).reshape(len(x), -1).view(float)
        for start in range(0, len(observed), at_once := max(16, _TERMS_AT_ONCE // len(x))):
            yield slice(start, start + at_once), terms @ observed[start : start + at_once].T

    def _filtered(self, index: int, mean: Complexes | Reals, variance: Reals) -> Matched:
        own = self._own(index)
        wanted = self._h[..., own] * self._gain[..., None, own]
        variances = self._gain**2 * variance + self._noise
        filters = whitened(self._h, variances, wanted).conj()
        residual = self._y - np.einsum("...dm,...m->...d", self._h, self._gain * mean)
        passed = np.einsum("...dm,...dm->...m", filters, wanted).real
        # Take the symbol's own belief out of what the filter knew.
        rest = np.maximum(1 - variance[..., own] * passed, 1e-15)
        correlation = (np.einsum("...dm,...d->...m", filters, residual) + passed * mean[..., own]) / rest
        return Matched(self._as_modelled(index, correlation), (passed / rest).reshape(self._shape))

    def _believed(self, index: int, llrs: Llrs) -> tuple[Complexes, Reals]:
        modem = self._signals[index].modem
        mean, variance = modem.constellation.soft_symbols(modem.to_planes(llrs))
        return self._in_blocks(self._as_modelled(index, mean)), self._in_blocks(variance)

    def _as_modelled(self, index: int, symbols: Complexes) -> Complexes:
        """Between the symbols that were sent and those of the model, in either direction: (trials, periods)."""
        symbols = symbols.reshape(self._shape).copy()
        if self._signals[index].channel.shape[2] < self._block:
            np.conjugate(symbols[:, 1::2], out=symbols[:, 1::2])
        return symbols

    def _points(self, index: int, place: int) -> Complexes:
        signal = self._signals[index]
        points = signal.modem.constellation.points
        return points.conj() if place and signal.channel.shape[2] == 1 else points

    def _symbol_prior(self, index: int, place: int, prior: Llrs | None) -> Llrs | None:
        if prior is None:
            return None
        planes = self._signals[index].modem.to_planes(prior.clip(-_LARGEST_PRIOR, _LARGEST_PRIOR))
        return planes[..., place :: self._block].reshape(len(planes), -1)

    def _own(self, index: int) -> slice:
        return slice(index * self._block, (index + 1) * self._block)

    def _in_blocks(self, values: Complexes | Reals | float) -> np.ndarray:
        return np.broadcast_to(values, self._shape).reshape(self._shape[0], -1, self._block)


def _marginals(metrics: Reals, sizes: list[int], priors: list[Llrs | None]) -> list[Reals]:
    """From (hypotheses, blocks) to each symbol's (labels, blocks), with the priors of all the others."""
    blocks = metrics.shape[-1]
    of_labels = [None if prior is None else label_log_priors(prior) for prior in priors]
    views = [metrics.reshape(math.prod(sizes[:n]), size, -1, blocks) for n, size in enumerate(sizes)]
    for view, prior in zip(views, of_labels, strict=True):
        if prior is not None:
            view += prior[:, None]
    summed = [log_sum_exp(view.swapaxes(0, 1).reshape(view.shape[1], -1, blocks), axis=1) for view in views]
    return [own if prior is None else own - prior for own, prior in zip(summed, of_labels, strict=True)]
