"""The EXIT curves and surfaces of the 17 subcodes, all measured in the same decoder passes.

The codes are linear, so the zero word stands for any.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from phy.arrays import Llrs
from phy.codes.irregular import RATES, irregular_code
from phy.codes.trellis_code import TrellisCode
from phy.information.exit_curves import GRID, Curve, Meter
from phy.information.joint_matching import Surfaces
from phy.information.mutual_information import gaussian_llrs

_BITS = 16_000
_LABELS = [f"subcode of rate {rate:.2f}" for rate in RATES]
_INFO_GRID = np.array([0, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 1])


@cache
def outer_subcode_curves(meter: Meter) -> list[Curve]:
    """From coded bits to coded bits."""
    code, _, parts = _all_subcodes()
    zeros = np.zeros((1, code.coded_bits), np.uint8)
    return meter.curves(_LABELS, zeros, lambda llrs: code.decode(llrs, saturate=True).coded, parts)


def parallel_subcode_curves(meter: Meter, aligned_llrs: Llrs) -> list[Curve]:
    """From information bits to information bits, over a link that gives such LLRs for zeros."""
    code, parts, _ = _all_subcodes()
    llrs = np.random.default_rng(meter.seed).choice(aligned_llrs.ravel(), (1, code.coded_bits))
    zeros = np.zeros((1, code.info_bits), np.uint8)
    return meter.curves(
        _LABELS, zeros, lambda prior: code.decode(llrs, prior, coded_output=False, saturate=True).info, parts
    )


@cache
def subcode_surfaces(meter: Meter) -> Surfaces:
    code, *parts = _all_subcodes()
    generator, zeros = np.random.default_rng(meter.seed), np.zeros((1, 1), np.uint8)
    noises = [generator.standard_normal((1, bits), np.float32) for bits in (code.info_bits, code.coded_bits)]
    for noise, own_parts in zip(noises, parts, strict=True):
        # A subcode that was dealt better noise than the others would be chosen for its luck.
        for part in own_parts:
            noise[:, part] = (noise[:, part] - noise[:, part].mean()) / noise[:, part].std()

    tables = np.empty((2, len(RATES), len(GRID), len(_INFO_GRID)))
    priors = [gaussian_llrs(zeros, information, noises[0]) for information in _INFO_GRID]
    for row, information in enumerate(GRID):
        llrs = gaussian_llrs(zeros, information, noises[1])
        for column, prior in enumerate(priors):
            for table, output, own_parts in zip(tables, code.decode(llrs, prior, saturate=True), parts, strict=True):
                table[:, row, column] = [meter.information(zeros, output[:, part]) for part in own_parts]
    return Surfaces.through(GRID, _INFO_GRID, coded=tables[1], info=tables[0])


@cache
def _all_subcodes() -> tuple[TrellisCode, list[slice], list[slice]]:
    """One IRCC with the same number of information bits in each subcode, and their information and coded bits."""
    code = irregular_code((1 / RATES / (1 / RATES).sum()).tolist(), len(RATES) * _BITS, round((_BITS / RATES).sum()))
    steps = np.arange(len(RATES) + 1) * _BITS
    info, coded = ([slice(*ends) for ends in pairwise(edges)] for edges in (steps, code.coded_at[steps, 0]))
    return code, info, coded
