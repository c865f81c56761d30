"""Linear MMSE detection and successive interference cancellation.

All three detectors see a symbol through the MMSE filter that takes the block's other symbols as Gaussian, with
the means and variances believed of them. They differ only in what they believe.
"""

from typing import NamedTuple

import numpy as np

from phy.arrays import CERTAIN, Complexes, Llrs, Reals
from phy.compiled.kernel import inlined, kernel
from phy.detection.superposition import Layer, Superposition
from phy.modem.matching import squared_magnitude

Priors = tuple[Llrs | None, Llrs | None]


class Belief(NamedTuple):
    mean: Complexes
    variance: Reals


def linear_mmse(both: Superposition, priors: Priors) -> tuple[Llrs, Llrs]:
    """Believe only the a-priori input."""
    first, second = _believed(both.first, priors[0]), _believed(both.second, priors[1])
    return (
        _demap(both.first, *_filtered(both, first, second), priors[0]),
        _demap(both.second, *_filtered(both.swapped(), second, first), priors[1]),
    )


def successive_cancellation(both: Superposition, priors: Priors, rounds: int, *, soft: bool) -> tuple[Llrs, Llrs]:
    """Detect the first signal, cancel it, detect the second, and so on in turn.

    Soft cancellation subtracts mean symbols and counts their variance as noise. Hard cancellation subtracts
    decisions and takes them as right.
    """
    views = both, both.swapped()
    beliefs = [_believed(view.first, prior) for view, prior in zip(views, priors, strict=True)]
    llrs: dict[int, Llrs] = {}
    for turn in range(2 * rounds):
        own = turn % 2
        layer, prior = views[own].first, priors[own]
        filtered = _filtered(views[own], beliefs[own], beliefs[1 - own])
        llrs[own] = _demap(layer, *filtered, prior)
        if turn == 2 * rounds - 1:
            break
        posterior = llrs[own] if prior is None else llrs[own] + prior
        if soft:
            refine(*beliefs[own], *_believed(layer, posterior), *filtered)
        else:
            beliefs[own] = _believed(layer, np.copysign(np.float32(CERTAIN), posterior))
    return llrs[0], llrs[1]


def _believed(layer: Layer, llrs: Llrs | None) -> Belief:
    if llrs is None:
        return Belief(np.zeros_like(layer.matched), np.ones_like(layer.energy))
    mean, variance = layer.modem.constellation.soft_symbols(llrs)
    return Belief(layer.conjugated_where_due(mean), variance)


def _demap(layer: Layer, matched: Complexes, energy: Reals, prior: Llrs | None) -> Llrs:
    return layer.modem.constellation.demap(layer.conjugated_where_due(matched), energy, prior)


def _filtered(both: Superposition, own: Belief, other: Belief) -> tuple[Complexes, Reals]:
    """The symbols of `both.first` as if each were alone on the air."""
    layer = both.first
    matched, energy = np.empty_like(layer.matched), np.empty_like(layer.energy)
    _filter(
        *(layer.matched, layer.energy, *own),
        *(both.second.matched, both.second.energy, *other),
        *(both.cross, matched, energy),
    )
    return matched, energy


@inlined
def _estimate(matched: complex, energy: float, mean: complex, variance: float) -> tuple[complex, float]:
    """The mean and the variance of a Gaussian symbol after an observation."""
    remaining = variance / (1 + energy * variance)
    return mean + remaining * (matched - energy * mean), remaining


@kernel("void(" + 2 * "c16[:, ::1], f8[:, ::1], c16[:, ::1], f8[:, ::1], " + "c16[:, :, ::1], c16[:, ::1], f8[:, ::1])")
def _filter(
    matched: Complexes,
    energy: Reals,
    mean: Complexes,
    variance: Reals,
    other_matched: Complexes,
    other_energy: Reals,
    other_mean: Complexes,
    other_variance: Reals,
    cross: Complexes,
    matched_out: Complexes,
    energy_out: Reals,
) -> None:
    """Integrate out the other signal's two symbols and then the symbol's own partner, by Schur complements."""
    for n in range(matched.shape[1]):
        z0, z1, g0, g1, coupling = matched[0, n], matched[1, n], energy[0, n], energy[1, n], 0j
        for j in range(2):
            x, v = _estimate(other_matched[j, n], other_energy[j, n], other_mean[j, n], other_variance[j, n])
            c0, c1 = cross[0, j, n], cross[1, j, n]
            z0, z1 = z0 - c0 * x, z1 - c1 * x
            g0, g1 = g0 - squared_magnitude(c0) * v, g1 - squared_magnitude(c1) * v
            coupling -= c0 * c1.conjugate() * v
        g0, g1 = max(g0, 0.0), max(g1, 0.0)
        x0, v0 = _estimate(z0, g0, mean[0, n], variance[0, n])
        x1, v1 = _estimate(z1, g1, mean[1, n], variance[1, n])
        matched_out[0, n], matched_out[1, n] = z0 - coupling * x1, z1 - coupling.conjugate() * x0
        energy_out[0, n] = max(g0 - squared_magnitude(coupling) * v1, 0.0)
        energy_out[1, n] = max(g1 - squared_magnitude(coupling) * v0, 0.0)


@kernel("void(" + ", ".join(3 * ["c16[:, ::1], f8[:, ::1]"]) + ")")
def refine(
    mean: Complexes,
    variance: Reals,
    posterior_mean: Complexes,
    posterior_variance: Reals,
    matched: Complexes,
    energy: Reals,
) -> None:
    """Move each belief halfway to its symbol's posterior with the observation divided out (expectation propagation).

    The posterior itself would count the same samples again in every round. That makes the LLRs overconfident,
    and more so as the SNR rises.
    """
    for symbol in range(len(mean)):
        for n in range(mean.shape[1]):
            m, v = posterior_mean[symbol, n], posterior_variance[symbol, n]
            remainder = 1 - energy[symbol, n] * v
            if remainder > 0:
                mean[symbol, n] = 0.5 * mean[symbol, n] + (m - matched[symbol, n] * v) * (0.5 / remainder)
                variance[symbol, n] = 0.5 * variance[symbol, n] + v * (0.5 / remainder)
