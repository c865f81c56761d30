"""The matched filter of a signal from one antenna, or from two with Alamouti's code."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes, Llrs, Reals, Samples
from phy.compiled.kernel import inlined, kernel

HALF_POWER = 0.5**0.5
_MOST_BYTES_TO_KEEP = 1 << 25

Sources = Sequence[tuple[Samples, Samples]]
"""The samples and the channel of each copy."""


class Matched:
    """For each symbol, (trials, periods): Σ h*y and Σ |h|² over every sample that it reaches."""

    def __init__(self, correlation: Complexes, energy: Reals) -> None:
        self.correlation, self.energy = correlation, energy

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.correlation, self.energy))

    def __getitem__(self, place: int) -> NDArray[Any]:
        return tuple(self)[place]

    @property
    def periods(self) -> int:
        return self.energy.shape[1]

    @property
    def sources(self) -> Sources:
        """They are known for as long as nobody has asked for the correlation."""
        return ()

    @staticmethod
    def combined(copies: Sequence["Matched"]) -> "Matched":
        """Maximum-ratio combining."""
        if all(copy.sources for copy in copies):
            return _Deferred([source for copy in copies for source in copy.sources])
        return Matched(*(reduce(np.add, parts) for parts in zip(*copies, strict=True)))

    def resized(self, periods: int) -> "Matched":
        """One antenna and two can differ by a period of padding."""
        missing = periods - self.periods
        if not missing:
            return self
        if missing < 0:
            return Matched(self.correlation[:, :periods], self.energy[:, :periods])
        return Matched(np.pad(self.correlation, ((0, 0), (0, missing))), np.pad(self.energy, ((0, 0), (0, missing))))

    def of_trials(self, rows: NDArray[np.intp]) -> "Matched":
        if self.sources:
            return _Deferred([(samples[rows], channel[rows]) for samples, channel in self.sources])
        return Matched(self.correlation[rows], self.energy[rows])

    def coordinates(self, axes: int, factor: float) -> Llrs:
        """`factor` times the correlation, in float32. With one axis its real parts; with two, both parts in turn."""
        if self.sources:
            return _correlation(self.sources, np.float32, axes, factor)
        scaled = factor * (self.correlation.real if axes == 1 else self.correlation)
        return np.ascontiguousarray(scaled, np.float32 if axes == 1 else np.complex64).view(np.float32)


class _Deferred(Matched):
    """Most receivers want only LLRs. Those come from the samples in one pass, so the sums wait to be asked for."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    @property
    def periods(self) -> int:
        return self._sources[0][0].shape[2]

    @property
    def sources(self) -> Sources:
        return () if "correlation" in vars(self) else self._sources

    @cached_property
    def correlation(self) -> Complexes:  # type: ignore[override]
        return _correlation(self._sources, np.float64, 2, 1.0).view(complex)

    @cached_property
    def energy(self) -> Reals:  # type: ignore[override]
        return reduce(np.add, (_energy(channel, self.periods) for _, channel in self._sources))


def matched_filter(samples: Samples, channel: Samples) -> Matched:
    """The arrays must not be written to afterwards."""
    check_the_hold(channel, samples.shape[2])
    matched = _Deferred([(samples, channel)])
    return matched if samples.nbytes + channel.nbytes <= _MOST_BYTES_TO_KEEP else Matched(*matched)


def check_the_hold(channel: Samples, periods: int) -> None:
    if periods % channel.shape[-1] or periods // channel.shape[-1] % channel.shape[2]:
        raise ValueError("the channel must hold still for each whole space-time block")


@inlined
def squared_magnitude(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


def _correlation(sources: Sources, kind: type[np.floating], axes: int, factor: float) -> NDArray[Any]:
    trials, _, periods = sources[0][0].shape
    total = np.empty((trials, periods * axes), kind)
    for number, (samples, channel) in enumerate(sources):
        senders = channel.shape[2]
        weight = factor * HALF_POWER ** (senders - 1)
        _correlating_kernel(total.dtype.str[1:], axes, senders)(samples, channel, weight, number == 0, total)
    return total


@cache
def _correlating_kernel(kind: str, axes: int, senders: int) -> Callable[..., None]:
    @kernel(
        f"void(c8[:, :, ::1], c8[:, :, :, ::1], {kind}, b1, {kind}[:, ::1])",
        variant=f"_{kind}_{axes}_{senders}",
        allocates=False,
    )
    def correlate(samples: Samples, channel: Samples, weight: float, is_first: bool, total: NDArray[Any]) -> None:
        trials, receivers, _, fades = channel.shape
        blocks = samples.shape[2] // fades // senders
        for trial in range(trials):
            z = total[trial]
            for t in range(len(z) * is_first):
                z[t] = 0
            for antenna in range(receivers):
                y, h = samples[trial, antenna], channel[trial, antenna]
                # With a constant for a short hold, LLVM vectorises across the fades.
                if blocks == 1:
                    _add_blocks(y, h, weight, z, 1, senders, axes)
                else:
                    _add_blocks(y, h, weight, z, blocks, senders, axes)

    return correlate


@inlined
def _add_blocks(y: Samples, h: Samples, weight: float, z: Reals, blocks: int, senders: int, axes: int) -> None:
    for fade in range(h.shape[1]):
        first, last = h[0, fade], h[senders - 1, fade]
        h0, h1 = complex(first.real * weight, first.imag * weight), complex(last.real * weight, last.imag * weight)
        for block in range(blocks):
            t = senders * (fade * blocks + block)
            early, late = y[np.uint64(t)], y[np.uint64(t + senders - 1)]
            if senders == 1:
                _add(z, t, axes, h0.conjugate() * early)
            else:
                _add(z, t, axes, h0.conjugate() * early + h1 * late.conjugate())
                _add(z, t + 1, axes, h1.conjugate() * early - h0 * late.conjugate())


@inlined
def _add(z: Reals, period: int, axes: int, value: complex) -> None:
    z[np.uint64(axes * period)] += value.real
    if axes == 2:
        z[np.uint64(2 * period + 1)] += value.imag


def _energy(channel: Samples, periods: int) -> Reals:
    fades = channel.shape[3]
    by_fade = np.zeros((len(channel), fades))
    _add_energy(channel, by_fade)
    return by_fade if fades == periods else by_fade.repeat(periods // fades, axis=1)


@kernel("void(c8[:, :, :, ::1], f8[:, ::1])", allocates=False)
def _add_energy(channel: Samples, energy: Reals) -> None:
    """Of each fade, with an equal share of the power for each send antenna."""
    trials, receivers, senders, fades = channel.shape
    for trial in range(trials):
        for antenna in range(receivers):
            for sender in range(senders):
                for fade in range(fades):
                    power = squared_magnitude(np.complex128(channel[trial, antenna, sender, fade]))
                    energy[trial, fade] += power * (1 / senders)
