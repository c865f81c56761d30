"""Exact MAP decoding on SIMD lanes.

The stretches of a frame are decoded side by side, each from a guess of the metrics at its edge. Then each stretch
hands its last metrics to its neighbour, which sweeps again until it meets its earlier values. A trellis forgets
quickly, so this repair is short; where it does not forget, the repair runs on, and the result is exact either way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phy.arrays import CERTAIN, Llrs
from phy.compiled.kernel import kernel
from phy.compiled.lanes import WIDTH
from phy.compiled.scratch import scratch
from phy.trellis.domains import LOGARITHMS, PRODUCTS, Domain
from phy.trellis.laid import Arrangement, Laid, in_order
from phy.trellis.layout import Layout
from phy.trellis.structure import Trellis
from phy.trellis.sweep import Metrics, sweep_kernel

SATURATION = 30.0
"""The LLR at which a saturating decoder clips its inputs."""

# The product of a step's weights must not underflow, which float32 does at e^-87.
_LARGEST_STEP_SUM = 80.0
# The floor of the products adds paths of weight e^-124. This leaves e^24 for their number and for accuracy.
_RANGE_OF_PRODUCTS = 100.0
_VALUES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Decoder:
    trellis: Trellis
    layout: Layout
    terminated: bool
    info: Arrangement
    coded: Arrangement

    def exact(self, coded: Llrs, prior: Llrs | None, *, wants_coded: bool) -> tuple[Llrs, Llrs]:
        """Extrinsic LLRs shaped as `prior` and `coded`; the second is empty unless wanted."""
        at_once = self._groups_at_once * self.layout.frames
        parts = [
            self._exact_part(coded[part], None if prior is None else prior[part], wants_coded)
            for part in (slice(first, first + at_once) for first in range(0, len(coded), at_once))
        ]
        if len(parts) == 1:
            return parts[0]
        return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    def saturating(self, coded: Llrs | Laid, prior: Llrs | Laid | None, *, wants_coded: bool) -> tuple[Laid, Laid]:
        """The same with the inputs clipped, and left in the lanes. The second means nothing unless wanted."""
        inputs, outputs = self._inputs(coded, prior), self._outputs(len(coded))
        for first in range(0, len(inputs[0].lanes), self._groups_at_once):
            part = [each.lanes[first : first + self._groups_at_once] for each in (*inputs, *outputs)]
            self._run(PRODUCTS, SATURATION, part, wants_coded)
        return outputs

    @cached_property
    def _groups_at_once(self) -> int:
        values = self.layout.coded_places.size + self.trellis.states * WIDTH * len(self.layout.edges)
        return max(1, _VALUES_AT_ONCE // values)

    def _inputs(self, coded: Llrs | Laid, prior: Llrs | Laid | None) -> tuple[Laid, Laid]:
        return self.info.zeros(len(coded)) if prior is None else self.info.laid(prior), self.coded.laid(coded)

    def _outputs(self, trials: int) -> tuple[Laid, Laid]:
        return self.info.empty(trials), self.coded.empty(trials)

    def _exact_part(self, coded: Llrs, prior: Llrs | None, wants_coded: bool) -> tuple[Llrs, Llrs]:
        """Use products where they are sure to be exact, and logarithms elsewhere."""
        outputs, largest_input = self._outputs(len(coded)), _largest(coded, coded[:0] if prior is None else prior)
        lanes = [each.lanes for each in (*self._inputs(coded, prior), *outputs)]

        def ordered() -> tuple[Llrs, Llrs]:
            return in_order(outputs[0]), in_order(outputs[1]) if wants_coded else coded[:, :0]

        if math.isnan(largest_input):
            raise ValueError("an LLR is NaN")
        if largest_input * (1 + len(self.trellis.coded_taps)) <= _LARGEST_STEP_SUM:
            agreement, result = self._run(PRODUCTS, CERTAIN, lanes, wants_coded), ordered()
            conflict = math.log(PRODUCTS.likely**2 / max(agreement, PRODUCTS.impossible))
            if conflict + largest_input + _largest(*result) <= _RANGE_OF_PRODUCTS:
                return result
        self._run(LOGARITHMS, CERTAIN, lanes, wants_coded)
        return ordered()

    def _run(self, domain: Domain, limit: float, lanes: Sequence[Llrs], wants_coded: bool) -> float:
        """From the first two of `lanes` into the last two, each an info and a coded one.

        Returns the least Σ αγβ of any step, which is small where the past and the future disagree.
        """
        layout, trellis, groups = self.layout, self.trellis, len(lanes[0])
        alphas, betas = self._edge_metrics(domain, groups)
        agreement = np.full(WIDTH, np.inf, np.float32)
        arguments = (
            *(layout.edges, layout.frame_ends, *lanes[:2], np.full(WIDTH, limit, np.float32)),
            scratch("weights", groups, layout.edges[-1], len(trellis.streams) + 1, WIDTH),
            *(metrics.reshape(groups, len(layout.edges), -1) for metrics in (alphas, betas)),
            scratch("history", layout.window + 1, trellis.states * WIDTH),
            scratch("running betas", 2, trellis.states * WIDTH),
            *(*lanes[2:], wants_coded, agreement),
        )
        sweep = sweep_kernel(trellis, domain)
        _sweep_until_settled(lambda repairing: sweep(False, repairing, *arguments), alphas)
        _sweep_until_settled(lambda repairing: sweep(True, repairing, *arguments), betas[:, ::-1, ..., ::-1])
        return float(agreement.min())

    def _edge_metrics(self, domain: Domain, groups: int) -> tuple[Metrics, Metrics]:
        """α and β as (groups, edges, states, frames, stretches), set where the sweeps start."""
        layout = self.layout
        shape = (groups, len(layout.edges), self.trellis.states, layout.frames, layout.stretches)
        alphas, betas = scratch("alphas", *shape), scratch("betas", *shape)
        end = int(layout.frame_ends[:, -1].argmax())
        alphas[:, 0] = betas[:, -1] = betas[:, end] = domain.likely / self.trellis.states
        alphas[:, 0, 1:, :, 0] = domain.impossible
        if self.terminated:
            betas[:, end, 1:, :, -1] = domain.impossible
        return alphas, betas


def _sweep_until_settled(sweep: Callable[[bool], bool], metrics: Metrics) -> None:
    """`metrics` has its edges and its stretches in the order of the sweep."""
    sweep(False)
    for _ in range(metrics.shape[-1] - 1):
        metrics[:, 0, ..., 1:] = metrics[:, -1, ..., :-1]
        if sweep(True):
            return


def _largest(*arrays: Llrs) -> float:
    """The largest magnitude, or NaN if there is one: without their signs, floats sort as their bits do."""
    return float(np.int32(max(_largest_bits(array.ravel().view(np.int32)) for array in arrays)).view(np.float32))


@kernel("i4(i4[::1])")
def _largest_bits(values: NDArray[np.int32]) -> int:
    largest = np.int32(0)
    for index in range(len(values)):
        largest = max(largest, np.int32(values[index] & 0x7FFFFFFF))
    return int(largest)
