"""Between LLRs and the likelihood ratios on which sum-product works."""

from typing import Any

import numpy as np

from phy.arrays import Llrs
from phy.compiled.elementary import exp, log_ratio
from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH, loop
from phy.ldpc.checks import POSTERIOR_LIMIT

CHANNEL_LIMIT = 15.0
"""Sum-product clips its inputs here, below its messages, so that the checks can overrule any one bit."""


def as_ratios(llrs: Llrs, extrinsic: Llrs | None = None) -> Llrs:
    """Of the clipped inputs, plus what the checks have said so far."""
    return _each(_exponentials, llrs, np.zeros(llrs.shape, np.float32) if extrinsic is None else extrinsic)


def change_between(before: Llrs, after: Llrs) -> Llrs:
    """As an LLR."""
    return _each(_logarithms, after, before)


def _each(function: Any, *arrays: Llrs) -> Llrs:
    flat, size = [np.require(each, np.float32, ["C", "W"]).ravel() for each in arrays], arrays[0].size
    whole, out = size // WIDTH * WIDTH, np.empty(size + WIDTH, np.float32)
    function(*(each[:whole] for each in flat), out)
    if whole < size:
        function(*(np.resize(each[whole:], WIDTH) for each in flat), out[whole:])
    return out[:size].reshape(arrays[0].shape)


@lanes_intrinsic
def _exp_of_sum(builder: Any, _: str, vectors: Any, llrs: Any, extrinsic: Any, out: Any) -> None:
    with loop(builder, vectors) as at:
        out[at] = exp((llrs[at].clipped(CHANNEL_LIMIT) + extrinsic[at]).clipped(POSTERIOR_LIMIT))


@lanes_intrinsic
def _log_of_ratio(builder: Any, _: str, vectors: Any, above: Any, below: Any, out: Any) -> None:
    with loop(builder, vectors) as at:
        out[at] = log_ratio(above[at], below[at])


@kernel("void(f4[::1], f4[::1], f4[::1])")
def _exponentials(llrs: Llrs, extrinsic: Llrs, out: Llrs) -> None:
    _exp_of_sum("", (len(llrs) // WIDTH, llrs, extrinsic, out))


@kernel("void(f4[::1], f4[::1], f4[::1])")
def _logarithms(above: Llrs, below: Llrs, out: Llrs) -> None:
    _log_of_ratio("", (len(above) // WIDTH, above, below, out))
