"""A user's function as a part. It is a value of `protocol.rule`, or of `control.policy`."""

import inspect
import re
from collections.abc import Callable
from types import CellType, FunctionType

from numpy.typing import ArrayLike

from protocols.contracts.policy import Policy
from protocols.fixed.relay_selection import Merit
from sim.basics.digest import live_digest

Function = Callable[..., ArrayLike]


def as_a_part(function: object, key: str | None = None) -> type[Merit] | type[Policy] | None:
    """None if it cannot be one. With no `key`, its arguments tell which it is."""
    if not callable(function):
        return None
    if key != "control.policy" and _takes(function, 2, {"choice"}):
        return Merit.around(function, _home_of(function))
    if key != "protocol.rule" and _takes(function, 1, {"random", "node"}):
        return Policy.around(function, _home_of(function))
    return None


def _takes(function: Function, arguments: int, optional: set[str]) -> bool:
    if not inspect.isfunction(function):
        return True
    signature = inspect.signature(function)
    named = dict.fromkeys(signature.parameters.keys() & optional)
    if arguments == 2 and signature.parameters.keys() & {"random", "node"}:
        return False
    try:
        signature.bind(*[0] * arguments, **named)
    except TypeError:
        return False
    return True


def frozen(function: Function) -> Function:
    """With the values that its variables have now. Those of a loop change before a sweep gets to run it."""
    if not inspect.isfunction(function):
        return function
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, dict(function.__globals__), None, function.__defaults__, cells)
    copy.__kwdefaults__, copy.__module__ = function.__kwdefaults__, function.__module__
    return copy


def telling_name(function: Function) -> str:
    words = re.sub(r"[^a-z0-9]+", "-", getattr(function, "__name__", "").lower()).lstrip("-0123456789").rstrip("-")
    return f"{words or 'rule'}-{live_digest(function, _home_of(function))[:6]}"


def _home_of(function: object) -> str:
    return function.__module__ if inspect.isfunction(function) else "__main__"
