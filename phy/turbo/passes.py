"""The vector code for one pass of a constituent decoder, in any domain.

The forward sweep keeps α only at the edges of windows. The backward sweep works out each window's α again.
"""

from llvmlite import ir
from numba.core import cgutils

from phy.compiled.intrinsics import lanes_intrinsic
from phy.compiled.lanes import Vectors, as_index, loop
from phy.trellis.step import Pair, Step
from phy.trellis.window import specialised_step

WINDOW = 32
_AHEAD = 12  # Steps. The interleaver's reads are random, so memory is asked early.


class _Pass:
    def __init__(self, step: Step, order: ir.Value, bits: Vectors, weights: Vectors) -> None:
        self.step, self.builder, self.states = step, step.builder, step.trellis.states
        self._order, self._bits, self.weights = order, bits, weights

    def place(self, t: ir.Value) -> ir.Value:
        return self.builder.zext(self.builder.load(self.builder.gep(self._order, [t])), cgutils.intp_t)

    def bit(self, t: ir.Value, ahead: int) -> Vectors:
        """Its channel LLR, and then its latest extrinsic LLR."""
        self._bits.row(self.place(self.builder.add(t, as_index(ahead))), 2).prefetch(2)
        return self._bits.row(self.place(t), 2)

    def pairs(self, t: ir.Value) -> list[Pair]:
        return [self.step.domain.unpack(packed) for packed in self.weights.row(t, 2).read(2)]

    def in_state_zero(self) -> Vectors:
        domain, metrics = self.step.domain, self.on_stack(self.states)
        levels = [domain.likely] + [domain.impossible] * (self.states - 1)
        metrics.write([domain.lanes.filled(self.builder, level) for level in levels])
        return metrics

    def on_stack(self, count: int) -> Vectors:
        return Vectors.on_stack(self.builder, count, self.step.domain.lanes)

    def advance(self, pairs: list[Pair], metrics: Vectors, *, backward: bool) -> None:
        following = self.on_stack(self.states)
        self.step.advance(pairs, self.step.rescaling(metrics), metrics, following, backward=backward)
        metrics.write(following.read(self.states))


@lanes_intrinsic
def constituent_pass(
    builder: ir.IRBuilder,
    name: str,
    steps: ir.Value,
    order: ir.Value,
    bits: Vectors,
    parities: Vectors,
    constants: Vectors,
    weights: Vectors,
    edges: Vectors,
    history: Vectors,
    decides: ir.Value,
    signs: ir.Value,
    least: Vectors,
    wants_parities: ir.Value,
    parities_out: Vectors,
) -> None:
    """It replaces each bit's extrinsic LLR. `order` has the bit of each step, and is padded at both ends.

    `constants` has the limit on the inputs, and the factor on the extrinsic LLRs. If it `decides`, `signs` gets a word
    for each bit, with a 1 for each negative a-posteriori LLR, and `least` gets the smallest size of those.
    """
    own = _Pass(specialised_step(builder, name), order, bits, weights)
    domain, states, one = own.step.domain, own.states, as_index(1)
    limit = constants[0]
    deciding_steps = builder.select(decides, builder.sub(steps, as_index(own.step.trellis.memory)), as_index(0))
    windows = builder.udiv(builder.add(steps, as_index(WINDOW - 1)), as_index(WINDOW))

    def span(window: ir.Value) -> tuple[ir.Value, ir.Value]:
        first = builder.mul(window, as_index(WINDOW))
        left = builder.sub(steps, first)
        return first, builder.select(builder.icmp_signed("<", left, as_index(WINDOW)), left, as_index(WINDOW))

    alpha, beta, smallest = own.in_state_zero(), own.in_state_zero(), own.on_stack(1)
    with loop(builder, windows) as window:
        first, count = span(window)
        edges.row(window, states).write(alpha.read(states))
        with loop(builder, count) as done:
            t = builder.add(first, done)
            channel, extrinsic = own.bit(t, _AHEAD).read(2)
            inputs = channel + extrinsic, parities[t]
            weights.row(t, 2).write([domain.pack(llr.clipped(limit)) for llr in inputs])
            own.advance(own.pairs(t), alpha, backward=False)
    smallest[0] = least[0]
    with loop(builder, windows) as later:
        window = builder.sub(builder.sub(windows, one), later)
        first, count = span(window)
        alpha.write(edges.row(window, states).read(states))
        with loop(builder, count) as done:
            history.row(done, states).write(alpha.read(states))
            own.advance(own.pairs(builder.add(first, done)), alpha, backward=False)
        with loop(builder, count) as done:
            within = builder.sub(builder.sub(count, one), done)
            t = builder.add(first, within)
            pairs, bit = own.pairs(t), own.bit(t, -_AHEAD)
            of_the_bit, of_the_parity = own.step.extrinsics(pairs, history.row(within, states), beta)
            extrinsic = domain.llr(*of_the_bit)
            with builder.if_then(builder.icmp_signed("<", t, deciding_steps)):
                posterior = bit[0] + bit[1] + extrinsic
                builder.store(posterior.signs(), builder.gep(signs, [own.place(t)]))
                smallest[0] = smallest[0].at_most(abs(posterior))
            bit[1] = extrinsic.times_share(constants[1])  # Read anew, or LLVM would widen it and multiply in 32 bits.
            with builder.if_then(wants_parities, likely=False):
                parities_out[t] = domain.llr(*of_the_parity)
            own.advance(pairs, beta, backward=True)
    least[0] = smallest[0]
