"""Doty-Humphrey's generator SFC64, as numpy has it, for kernels that draw their own words."""

from llvmlite import ir
from numba.core import cgutils

from phy.compiled.intrinsics import quick_intrinsic
from phy.compiled.lanes import as_index, loop, opaque

_WORD = ir.IntType(64)


class Sfc64:
    """Emits its steps. The state stays in registers until it is `saved`."""

    def __init__(self, builder: ir.IRBuilder, state: ir.Value) -> None:
        self._builder, self._homes = builder, [builder.gep(state, [as_index(place)]) for place in range(4)]
        self._variables = [cgutils.alloca_once_value(builder, builder.load(home)) for home in self._homes]

    def draw(self, words: ir.Value, first: ir.Value, count: int) -> None:
        builder, words = self._builder, self._builder.gep(words, [first])
        a, b, c, counter = map(builder.load, self._variables)
        for place in range(count):
            # Where LLVM can see through the steps, it merges several into slower code.
            word = opaque(builder, builder.add(builder.add(a, counter), b))
            builder.store(word, builder.gep(words, [as_index(place)]))
            turned = builder.or_(builder.shl(c, _WORD(24)), builder.lshr(c, _WORD(40)))
            a, b, c = builder.xor(b, builder.lshr(b, _WORD(11))), builder.mul(c, _WORD(9)), builder.add(turned, word)
            counter = builder.add(counter, _WORD(1))
        for value, variable in zip((a, b, c, counter), self._variables, strict=True):
            builder.store(value, variable)

    def save(self) -> None:
        for variable, home in zip(self._variables, self._homes, strict=True):
            self._builder.store(self._builder.load(variable), home)


@quick_intrinsic
def draw_words(builder: ir.IRBuilder, _: str, state: ir.Value, words: ir.Value, count: ir.Value) -> None:
    generator = Sfc64(builder, state)
    with loop(builder, count) as place:
        generator.draw(words, place, 1)
    generator.save()
