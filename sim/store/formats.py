"""What a store of each format holds. The format rises whenever an older release could not read what this one writes."""

import io
import json
import re
from typing import Any

import numpy as np

from nodes.books.measures import Values
from sim.basics import strict_json
from sim.basics.strict_json import Place
from sim.runs.batches import Batch, Details

APPLICATION_ID = int.from_bytes(b"RSIM", "big")

STEPS = (
    (
        f"PRAGMA application_id = {APPLICATION_ID}",
        """CREATE TABLE points (
    key TEXT PRIMARY KEY, scenario TEXT NOT NULL, model_version TEXT NOT NULL, package_version TEXT NOT NULL)""",
        """CREATE TABLE batches (
    point TEXT NOT NULL REFERENCES points, batch INTEGER NOT NULL, trials INTEGER NOT NULL, nodes INTEGER NOT NULL,
    duration INTEGER NOT NULL, delay REAL NOT NULL, energy REAL NOT NULL, bit_errors BLOB NOT NULL,
    PRIMARY KEY (point, batch))""",
        """CREATE TABLE results (
    key TEXT PRIMARY KEY, kind TEXT NOT NULL, extent INTEGER NOT NULL, document TEXT NOT NULL)""",
    ),
    (
        # Some stores of format 1 have it already.
        """CREATE TABLE IF NOT EXISTS details (
    point TEXT NOT NULL REFERENCES points, batch INTEGER NOT NULL, warnings TEXT NOT NULL, arrays BLOB NOT NULL,
    PRIMARY KEY (point, batch))""",
    ),
)
"""`STEPS[n]` raises a store from format n to the next. An empty file has format 0. No step changes a row."""

FORMAT = len(STEPS)

_NON_FINITE, _MEASURES = "non_finite", "measures"
_USERS_TEXT = re.compile(
    r"params\.(label|topology(\.(links|file|graph))?|scheme\.matrix)"
    r"|.*\.(between|from|to|route|name|relaying)(\.\d+)?"
)


def document_text(document: dict[str, Any]) -> str:
    """JSON has no infinity, so the text says where "inf" stands for the number. Elsewhere it is a label or a name."""
    places = [place for place, value in strict_json.leaves(document) if strict_json.is_non_finite(value)]
    return strict_json.dumps(document | {_NON_FINITE: places}, compact=True)


def read_document(text: str) -> dict[str, Any]:
    document = json.loads(text)
    places = document.pop(_NON_FINITE) if _NON_FINITE in document else _non_finite_in_format_1(document)
    for *way, last in places:
        holder = document
        for step in way:
            holder = holder[step]
        holder[last] = float(holder[last])
    return document


def packed_arrays(batch: Batch) -> bytes:
    """A measure's arrays go by its place among the names, since a name can be any text."""
    arrays: dict[str, Any] = dict(batch.details or {})
    if batch.measures:
        arrays[_MEASURES] = np.array(list(batch.measures))
    for place, values in enumerate(batch.measures.values()):
        arrays |= {f"{_MEASURES}.{place}.{part}": own for part, own in values._asdict().items() if own is not None}
    np.savez_compressed(packed := io.BytesIO(), **arrays)
    return packed.getvalue()


def read_arrays(packed: bytes) -> tuple[Details | None, dict[str, Values]]:
    arrays, measures = dict(np.load(io.BytesIO(packed))), {}
    for place, name in enumerate(arrays.pop(_MEASURES, ())):
        counts, values = (arrays.pop(f"{_MEASURES}.{place}.{part}") for part in ("counts", "values"))
        measures[str(name)] = Values(counts, values, arrays.pop(f"{_MEASURES}.{place}.weights", None))
    return arrays or None, measures


def _non_finite_in_format_1(document: dict[str, Any]) -> list[Place]:
    """It did not say, so it is every place that holds no label and no name."""
    places = [place for place, value in strict_json.leaves(document) if value in ("inf", "-inf", "nan")]
    return [place for place in places if not _USERS_TEXT.fullmatch(".".join(map(str, place)))]
