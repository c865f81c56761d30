"""A digest of what Python source does. Comments, docstrings and layout count for nothing."""

import ast
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from numbers import Number
from types import FunctionType
from typing import Any

import numpy as np


def source_digest(sources: Iterable[bytes]) -> str:
    """
    >>> source_digest([b"x = 1  # one"]) == source_digest([b"'Sets x.'\\nx=(1)"]) != source_digest([b"x = 2"])
    True
    """
    return hashlib.sha256(repr([_essence(ast.parse(source)) for source in sources]).encode()).hexdigest()


def _essence(node: Any) -> Any:
    """Unlike `ast.dump` it leaves out empty fields, in which versions of Python differ."""
    if isinstance(node, list):
        return [_essence(each) for each in node if not (type(each) is ast.Expr and type(each.value) is ast.Constant)]
    if isinstance(node, ast.AST):
        fields = ((name, getattr(node, name, None)) for name in node._fields)
        return type(node).__name__, [(name, _essence(field)) for name, field in fields if field not in (None, [])]
    return node


def values_used(thing: Any, depth: int = 6) -> str:
    """The plain values in it, or that its functions refer to. One source makes many classes, as in a loop."""
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return hashlib.sha256(np.ascontiguousarray(thing).tobytes()).hexdigest()
    if isinstance(thing, Number | str | bytes):
        return repr(thing)
    if isinstance(thing, FunctionType) and not thing.__module__.startswith(("pydantic", "numpy", "scipy")):
        used = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        with suppress(ValueError):  # A cell that is not yet filled.
            used += [cell.cell_contents for cell in thing.__closure__ or ()]
        thing = [thing.__qualname__, thing.__defaults__, *used]
    if isinstance(thing, dict):
        thing = [(key, value) for key, value in thing.items() if not str(key).startswith("__")]
    if isinstance(thing, list | tuple) and depth:
        return f"[{','.join(values_used(each, depth - 1) for each in thing)}]"
    return ""
