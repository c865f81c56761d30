"""JSON that every parser accepts."""

import json
import math
from typing import Any


def dumps(document: Any, *, compact: bool = False) -> str:
    """An infinite gain is written as "inf", which a scenario reads back."""
    return json.dumps(_finite(document), indent=None if compact else 2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
