"""Making code that is written over `Lanes` callable from a kernel."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from phy.compiled.lanes import Lanes, Vectors, denormals_flushed
from phy.compiled.shorts import Shorts

_LANES = {types.float32: Lanes, types.int16: Shorts}


def lanes_intrinsic(emit: Callable[..., None], *, flushes: bool = True) -> Any:
    """A kernel calls the result as `f(text, (argument, ...))`, which emits `emit(builder, text, argument, ...)`.

    The text is a compile-time constant. Arrays of float32 or int16 arrive as `Vectors`, and others as pointers.
    """

    def typer(_: Any, text: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
            def unpack(position: int, kind: Any) -> Any:
                value = builder.extract_value(values[1], position)
                if not isinstance(kind, types.Array):
                    return value
                pointer = context.make_array(kind)(context, builder, value).data
                return Vectors.at_address(builder, pointer, _LANES[kind.dtype]) if kind.dtype in _LANES else pointer

            with denormals_flushed(builder) if flushes else nullcontext():
                emit(builder, text.literal_value, *(unpack(position, kind) for position, kind in enumerate(arguments)))

        return types.void(text, arguments), generate

    return intrinsic(prefer_literal=True)(typer)


def quick_intrinsic(emit: Callable[..., None]) -> Any:
    """For short code that meets no denormal numbers. Setting the processor to flush them would take longer than it."""
    return lanes_intrinsic(emit, flushes=False)
