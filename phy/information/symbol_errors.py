"""Exact error rates of uncoded minimum-distance decisions, by Craig's integral over a fading law's MGF."""

import math
from functools import cache, partial

import numpy as np
from scipy.integrate import quad

from phy.arrays import Complexes, Reals
from phy.information.link_laws import LinkLaw
from phy.modem.modem import Modem


def uncoded_error_rates(modem: Modem, law: LinkLaw) -> tuple[float | None, float]:
    """The FER, which is known without fading, and the BER. The zeros that fill the last symbol are not counted."""
    per_symbol = modem.constellation.bits
    whole, left = divmod(modem.coded_bits, per_symbol)
    wrong_bits, log_right, first = 0.0, 0.0, 0
    for part in modem.constellation.parts:
        bits, labels, mistakes = len(part).bit_length() - 1, np.arange(len(part)), _mistakes(part, law)
        for symbols, carried in ((whole, bits), (1, min(max(left - first, 0), bits))):
            sent = labels[labels % (1 << bits - carried) == 0]
            differing = np.bitwise_count((sent[:, None] ^ labels) >> bits - carried)
            wrong_bits += symbols * float((mistakes[sent] * differing).sum(axis=1).mean())
            log_right += symbols * math.log1p(-float((mistakes[sent] * (differing > 0)).sum(axis=1).mean()))
        first += bits
    return -math.expm1(log_right) + 0 if law.fading is None else None, wrong_bits / modem.coded_bits


def _mistakes(points: Complexes, law: LinkLaw) -> Reals:
    """[sent, decided], for points on an axis or on a circle. The diagonal means nothing."""
    beyond = cache(partial(_beyond, law))
    if np.ptp(points.real) and np.ptp(points.imag):
        half = math.pi / len(points)
        apart = np.rint(abs(np.angle(points[:, None] / points)) / half).astype(int)
        turned = np.vectorize(
            lambda n: beyond(math.sin(n * half) ** 2, math.pi - n * half) if 0 < n < len(points) else 0.0
        )
        return (turned(apart - 1) - turned(apart + 1)) * (1 + (apart == len(points)))
    levels = points.real + points.imag
    half = float(np.diff(np.sort(levels)).min()) / 2
    apart, is_outermost = np.rint(abs(levels[:, None] - levels) / half), abs(levels) > abs(levels).max() - half
    moved = np.vectorize(lambda n: 2 * beyond((n * half) ** 2, math.pi / 2))
    return moved(abs(apart - 1)) - moved(apart + 1) * ~is_outermost


def _beyond(law: LinkLaw, squared_distance: float, end: float) -> float:
    integral, _ = quad(lambda angle: law.mgf(squared_distance / math.sin(angle) ** 2), 0, end, epsabs=0, epsrel=1e-7)
    return float(integral) / (2 * math.pi)
