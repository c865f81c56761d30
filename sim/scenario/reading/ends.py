"""The two ends of a link in a table, which need not be valid yet."""

from collections.abc import Mapping
from typing import Any

END_KEYS = "between", "from", "to"


def is_one_way(link: Mapping[str, Any]) -> bool:
    return "between" not in link


def ends_of(link: Mapping[str, Any]) -> tuple[str, ...]:
    """
    >>> ends_of({"between": ["a", "b"]}), ends_of({"to": "a", "from": "b"}), ends_of({"between": 5})
    (('a', 'b'), ('b', 'a'), ())
    """
    ends = [link[key] for key in ("from", "to") if key in link] if is_one_way(link) else link["between"]
    return tuple(map(str, ends)) if isinstance(ends, list | tuple) else ()


def with_ends(link: Mapping[str, Any], a: str, b: str) -> dict[str, Any]:
    return {**link, "from": a, "to": b} if is_one_way(link) else {**link, "between": [a, b]}
