"""JSON that every parser accepts."""

import json
import math
from collections.abc import Iterator
from typing import Any

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value."""


def dumps(document: Any, *, compact: bool = False) -> str:
    """An infinite gain is written as "inf", which a scenario reads back."""
    return json.dumps(_finite(document), indent=None if compact else 2, allow_nan=False)


def leaves(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    if isinstance(value, dict | list | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*place, step))
    else:
        yield place, value


def is_non_finite(value: Any) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return str(value) if is_non_finite(value) else value
