"""Calling a precoder, which may be a user's, and checking what it gives."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nodes.air.course import Beams
from phy.arrays import Integers, Reals, Samples
from phy.information.sinr import ratio, resampled
from phy.modem.framing import Layout
from protocols.contracts.precoder import Aim, Precoder
from protocols.contracts.signals import Label
from protocols.errors import ProtocolError, failure_in


def beams_of(precoder: Precoder, aim: Aim) -> Beams:
    order = _answer(precoder.order, aim)
    weights = _checked_weights(precoder, _answer(precoder.weights, aim), aim)
    return Beams(weights, None if order is None else _checked_order(precoder, order, aim))


def check_it_repeats(precoder: Precoder, aim: Aim, beams: Beams) -> None:
    """A beam is worked out anew whenever it is measured or heard."""
    again = beams_of(precoder, aim._again())
    if not (np.allclose(again.weights, beams.weights, atol=1e-4) and np.array_equal(again.order, beams.order)):  # type: ignore[arg-type]
        raise ProtocolError(
            f"scheme.precoding: {type(precoder).__name__} gives another answer each time that it is asked. Take all"
            " random numbers from aim.random, and keep nothing between calls"
        )


def either(where: np.ndarray, first: Beams, second: Beams) -> Beams:
    """The first in some rows, and the second in the others."""
    weights = np.where(where[:, None, None, None], first.weights, second.weights)
    given = [beams.order for beams in (first, second) if beams.order is not None]
    if not given:
        return Beams(weights, None)
    orders = (np.arange(given[0].shape[1]) if beams.order is None else beams.order for beams in (first, second))
    return Beams(weights, np.where(where[:, None], *orders))


def carried_snr(label: Label | None, layout: Layout) -> Reals | None:
    """The mean on each subcarrier. It is infinite for a decoded frame, and 0 where there is only padding."""
    if not (label and label.is_amplified):
        return None
    with np.errstate(divide="ignore"):
        snr = ratio(*np.atleast_2d(np.square(label.gain), label.noise))
    subcarriers, places = layout.framing.subcarriers, layout.cells.subcarriers[0]
    sums = np.zeros((len(snr), subcarriers))
    np.add.at(sums.T, places, resampled(snr, layout.periods, layout.periods).T)
    return sums / np.bincount(places, minlength=subcarriers).clip(1)


def _answer(method: Callable[[Aim], ArrayLike | None], aim: Aim) -> ArrayLike | None:
    try:
        return method(aim)
    except Exception as error:
        culprit = f"scheme.precoding: {method.__qualname__}, at {aim.sender},"
        raise ProtocolError(f"{culprit} {failure_in(method.__func__, error)}") from error  # type: ignore[attr-defined]


def _checked_weights(precoder: Precoder, given: ArrayLike | None, aim: Aim) -> Samples:
    """With one time or subcarrier where it gave just one."""
    culprit, weights = f"scheme.precoding: {type(precoder).__name__}.weights, at {aim.sender},", np.asarray(given)
    if weights.dtype.kind not in "biufc":
        raise ProtocolError(f"{culprit} must give an array of numbers, not {given!r:.60}")
    fits = weights.ndim == 4 and all(size in (1, whole) for size, whole in zip(weights.shape, aim.shape, strict=True))
    if not fits:
        raise ProtocolError(
            f"{culprit} must give aim.shape = {aim.shape}, which is (trials, send antennas, times, subcarriers), not"
            f" {weights.shape}. An axis may have the length 1"
        )
    weights = np.broadcast_to(weights, aim.shape)
    times, subcarriers = (slice(None if stride else 1) for stride in weights.strides[2:])
    with np.errstate(over="ignore", invalid="ignore"):
        weights = weights[:, :, times, subcarriers].astype(np.complex64)
        norms = np.square(abs(weights)).sum(axis=1)
    if not np.isfinite(norms).all():
        raise ProtocolError(f"{culprit} gives a NaN or an infinite weight. A channel can be 0")
    if precoder.has_unit_beams and abs(norms - 1).max() > 1e-3:
        raise ProtocolError(f"{culprit} gives a norm other than 1, so leave out has_unit_beams = True")
    return weights


def _checked_order(precoder: Precoder, given: ArrayLike, aim: Aim) -> Integers | None:
    order, (trials, _, _, subcarriers) = np.asarray(given), aim.shape
    usual = np.arange(subcarriers)
    fits = order.dtype.kind in "iu" and order.shape in ((trials, subcarriers), (1, subcarriers), (subcarriers,))
    if not (fits and (np.sort(order) == usual).all()):
        raise ProtocolError(
            f"scheme.precoding: {type(precoder).__name__}.order, at {aim.sender}, must give the shape"
            f" {trials, subcarriers}, with each of the subcarriers 0 to {subcarriers - 1} once in each row; not an"
            f" array of {order.dtype} with the shape {order.shape} that starts with {order.ravel()[:6].tolist()}"
        )
    return None if (order == usual).all() else np.broadcast_to(order.astype(np.int64), (trials, subcarriers))
