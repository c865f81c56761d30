"""The work on one window of steps, as intrinsics that a kernel can call.

Arrays are float32 with the lanes last: `info` is (steps, lanes), `coded` is (steps, coded rows, lanes), `weights`
is (steps, streams + 1, lanes) with the scale of α last, and `history`, the forward metrics, is
(steps + 1, states, lanes).
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.lanes import Lanes, Vectors, as_index, loop
from phy.trellis.domains import DOMAINS, Domain, fold
from phy.trellis.step import Pair, Step
from phy.trellis.structure import Trellis

_AHEAD = 16  # The steps by which memory is asked early.

Twins = dict[int, Lanes]
"""The LLRs of the bits that equal one stream, by row; the information bit is row -1."""


def specialisation(trellis: Trellis, domain: Domain) -> str:
    """The first argument of the intrinsics. It is text because numba can cache a closure over text."""
    return f"{domain.name}_{trellis.name}"


def specialised_step(builder: ir.IRBuilder, name: str) -> Step:
    domain_name, trellis_name = name.split("_", 1)
    return Step(builder, Trellis.from_name(trellis_name), DOMAINS[domain_name])


def _emit_forward(
    step: Step,
    steps: ir.Value,
    weights: Vectors,
    history: Vectors,
    info: Vectors,
    coded: Vectors,
    limit: Vectors,
    weighs: ir.Value,
    rescales: ir.Value,
) -> None:
    """The first sweep `weighs` too, while a step waits for the one before. A sweep that repeats α keeps its scales."""
    builder, states, scale = step.builder, step.trellis.states, len(step.trellis.streams)
    with loop(builder, steps) as t:
        alpha, own = history.row(t, states), _row_of(step, weights, t)
        with builder.if_then(weighs):
            rows = len(step.trellis.coded_taps)
            _fetch(builder.add(t, as_index(_AHEAD)), (info, 1), (coded, rows), (weights, scale + 1))
            streams = _twins_by_stream(step.trellis, info, coded, limit, t)
            own.write([step.domain.pack(fold(Lanes.__add__, list(twins.values()))) for twins in streams])
        with builder.if_then(rescales):
            own[scale] = step.rescaling(alpha)
        step.advance(_weights_at(step, weights, t), own[scale], alpha, alpha.row(states), backward=False)


def _emit_backward(
    step: Step,
    steps: ir.Value,
    weights: Vectors,
    history: Vectors,
    betas: Vectors,
    info: Vectors,
    coded: Vectors,
    limit: Vectors,
    info_out: Vectors,
    coded_out: Vectors,
    wants_coded: ir.Value,
    agreement: Vectors,
) -> None:
    """Write the extrinsic LLRs. The β of step t is in `betas[t % 2]`; `agreement` keeps the least Σ αγβ."""
    builder, trellis, domain = step.builder, step.trellis, step.domain
    least, rows = Vectors.on_stack(builder, 1), len(trellis.coded_taps)
    least[0] = agreement[0]
    with loop(builder, steps) as done:
        after = builder.sub(steps, done)
        t = builder.sub(after, as_index(1))
        # A long frame does not fit in the cache, so the window that comes next is fetched while this one computes.
        of_the_next = builder.sub(done, steps)
        _row_of(step, weights, of_the_next).prefetch(len(trellis.streams) + 1)
        _fetch(builder.sub(t, as_index(_AHEAD)), (info, 1), (coded, rows), (info_out, 1))
        beta, next_beta = (betas.row(builder.and_(at, as_index(1)), trellis.states) for at in (t, after))
        pairs = _weights_at(step, weights, t)
        step.advance(pairs, step.rescaling(next_beta), next_beta, beta, backward=True)
        extrinsics = step.extrinsics(pairs, history.row(t, trellis.states), next_beta)
        least[0] = least[0].at_most(domain.level(*map(domain.times, extrinsics[0], pairs[0])))

        streams = _twins_by_stream(trellis, info, coded, limit, t)
        outputs = info_out.row(t), coded_out.row(t, rows)
        _write_twins(domain, extrinsics[0], streams[0], *outputs)
        with builder.if_then(wants_coded):
            for pair, twins in zip(extrinsics[1:], streams[1:], strict=True):
                _write_twins(domain, pair, twins, *outputs)
    agreement[0] = least[0]


def _fetch(t: ir.Value, *arrays: tuple[Vectors, int]) -> None:
    """Each comes with its vectors for a step."""
    for array, count in arrays:
        array.row(t, count).prefetch(count)


def _row_of(step: Step, weights: Vectors, t: ir.Value) -> Vectors:
    return weights.row(t, len(step.trellis.streams) + 1)


def _weights_at(step: Step, weights: Vectors, t: ir.Value) -> list[Pair]:
    return [step.domain.unpack(packed) for packed in _row_of(step, weights, t).read(len(step.trellis.streams))]


def _twins_by_stream(trellis: Trellis, info: Vectors, coded: Vectors, limit: Vectors, t: ir.Value) -> list[Twins]:
    rows = len(trellis.coded_taps)
    bits = zip((trellis.info_taps, *trellis.coded_taps), (info[t], *coded.row(t, rows).read(rows)), strict=True)
    streams: dict[int, Twins] = {taps: {} for taps in trellis.streams}
    for row, (taps, llr) in enumerate(bits, start=-1):
        streams[taps][row] = llr.clipped(limit[0])
    return list(streams.values())


def _write_twins(domain: Domain, pair: Pair, twins: Twins, info_out: Vectors, coded_out: Vectors) -> None:
    """Each bit learns what the trellis says of its stream, and what its twins say."""
    extrinsic = domain.llr(*pair)
    for row in twins:
        others = [llr for twin, llr in twins.items() if twin != row]
        output = info_out if row < 0 else coded_out.row(row)
        output[0] = domain.bounded(fold(Lanes.__add__, [extrinsic, *others]))


def _as_intrinsic(emit: Callable[..., None]) -> Any:
    def emit_specialised(builder: ir.IRBuilder, name: str, *arguments: Any) -> None:
        emit(specialised_step(builder, name), *arguments)

    return lanes_intrinsic(emit_specialised)


forward_window = _as_intrinsic(_emit_forward)
backward_window = _as_intrinsic(_emit_backward)
