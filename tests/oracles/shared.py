"""Outside test files, which are not part of the project. Tests that need them are skipped without them."""

import csv
from pathlib import Path

import numpy as np
import pytest

CODES = Path(__file__).parents[3] / "shared" / "codes"
needs_outside_files = pytest.mark.skipif(not CODES.is_dir(), reason="the outside vectors and matrices are not here")


def vectors(name):
    """Each row's numbers, message and codeword."""
    for row in csv.DictReader((CODES / f"{name}_vectors.csv").read_text("utf-8").splitlines()):
        message, word = (
            np.unpackbits(np.frombuffer(bytes.fromhex(row.pop(key)), np.uint8)) for key in ("message_hex", "output_hex")
        )
        numbers = {key: int(value) for key, value in row.items()}
        yield numbers, message[: numbers["k"]], word[: numbers["n"]]
