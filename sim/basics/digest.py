"""A digest of what Python source does. Comments, docstrings and layout count for nothing."""

import ast
import hashlib
from collections.abc import Iterable
from typing import Any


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
