"""Calling a channel's `draw`, which may be a user's, and checking what it gives."""

import numpy as np

from phy.arrays import Samples
from phy.randomness import Randomness
from protocols.contracts.channel import Fading, Link
from protocols.errors import ProtocolError, failure_in


class WrongFades(ProtocolError):
    """`draw` has returned, but not with fades."""


def drawn(fading: Fading, link: Link, random: Randomness) -> Samples:
    try:
        given = fading.channel.draw(link, random)  # type: ignore[arg-type]
    except Exception as error:
        raise ProtocolError(f"{_culprit(fading, link)} {failure_in(type(fading.channel).draw, error)}") from error
    if not isinstance(given, np.ndarray) or given.dtype.kind not in "biufc":
        raise WrongFades(f"{_culprit(fading, link)} must give an array of numbers, not {given!r:.60}")
    if given.shape != link.shape:
        raise WrongFades(f"{_culprit(fading, link)} must give the shape link.shape = {link.shape}, not {given.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        fades = np.ascontiguousarray(given, np.complex64)
        is_finite = np.isfinite(fades.view(np.float32).sum())
    if not is_finite:
        raise WrongFades(f"{_culprit(fading, link)} gives a NaN or an infinite fade")
    return fades


def _culprit(fading: Fading, link: Link) -> str:
    method = f"{type(fading.channel).__name__}.draw"
    return f"channel.fading = {fading.law}: {method}, from {link.sender} to {link.listener},"
