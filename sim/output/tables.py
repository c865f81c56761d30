"""Columns of values as CSV, JSON or a MATLAB file."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from sim.analysis.result import Columns
from sim.basics import strict_json
from sim.basics.files import write_file

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_table(path: Path, columns: Columns, document: Any) -> None:
    """JSON can nest, so it gets the whole `document`."""
    if (suffix := path.suffix.lower()) == ".mat":
        variables: dict[str, Any] = {}
        for name, column in columns.items():
            # A node's name need not suit MATLAB, and two may differ only in what does not.
            valid = re.sub(r"^(?=[\d_])", "x", re.sub(r"[^A-Za-z0-9]", "_", name))[:59]
            variables[f"{valid}_{len(variables)}" if valid in variables else valid] = _vector(column)
        content: Any = io.BytesIO()
        savemat(content, variables, oned_as="column")
        write_file(path, content.getvalue())
    else:
        write_file(path, as_csv(columns) if suffix == ".csv" else strict_json.dumps(document))


def as_csv(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(value) for value in row] for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict | bool):
        return strict_json.dumps(value, compact=True)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _vector(column: list[Any]) -> Any:
    if all(value is None or isinstance(value, int | float) for value in column):
        return np.array([np.nan if value is None else float(value) for value in column])
    return np.array(list(map(_in_a_cell_array, column)), object)


def _in_a_cell_array(value: Any) -> str | float:
    if isinstance(value, int | float):
        return float(value)
    return "" if value is None else value if isinstance(value, str) else strict_json.dumps(value, compact=True)
