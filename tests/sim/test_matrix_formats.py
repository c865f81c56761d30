"""Matrices as numpy, scipy and MATLAB write them, transposed ones, and those past the limits."""

import io
import json
import warnings

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from phy.ldpc.matrix import unpacked
from relaysim import InputError, Scenario

ONES = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
MARKET = "%%MatrixMarket matrix coordinate integer general\n2 3 4\n1 1 1\n1 2 1\n2 2 1\n2 3 1\n"


def saved(save, *arguments, **keys):
    save(file := io.BytesIO(), *arguments, **keys)
    return file.getvalue()


def rows_of(ones, gap, end="\n"):
    return end.join(gap.join(map(str, row)) for row in ones)


WRITERS = {
    "spaces": lambda ones: rows_of(ones, " "),
    "no spaces": lambda ones: rows_of(ones, ""),
    "booleans": lambda ones: rows_of(ones > 0, ","),
    "savetxt": lambda ones: saved(np.savetxt, ones),
    "json": lambda ones: json.dumps(ones.tolist()),
    "numpy's repr": lambda ones: np.array_repr(ones.astype(np.uint8), max_line_width=20),
    "MATLAB's literal": lambda ones: f"H = [{rows_of(ones, ' ', '; ')}];",
    "MATLAB's literal in lines": lambda ones: f"H = [{rows_of(ones, ' ')}];",
    "coordinates": lambda ones: saved(scipy.io.mmwrite, sparse.coo_array(ones)),
    "real coordinates": lambda ones: saved(scipy.io.mmwrite, sparse.coo_array(ones * 1.0), precision=8),
    "pattern": lambda ones: saved(scipy.io.mmwrite, sparse.coo_array(ones), field="pattern"),
    "market's array": lambda ones: saved(scipy.io.mmwrite, ones),
    "npy": lambda ones: saved(np.save, ones.astype(np.float16)),
    "dense npz": lambda ones: saved(np.savez_compressed, ones),
    "sparse npz": lambda ones: saved(sparse.save_npz, sparse.csr_array(ones)),
    "mat": lambda ones: saved(scipy.io.savemat, {"checks": ones > 0}),
    "sparse mat": lambda ones: saved(scipy.io.savemat, {"H": sparse.csc_array(ones * 1.0)}, do_compression=True),
    "old mat": lambda ones: saved(scipy.io.savemat, {"H": ones * 1.0}, format="4"),
}


@pytest.fixture
def read(tmp_path):
    """Gives the matrix of a file's content or of an array, and the warnings as one text."""

    def read(content):
        if isinstance(content, str | bytes):
            (tmp_path / "H.mat").write_bytes(content.encode() if isinstance(content, str) else content)
            content = tmp_path / "H.mat"
        with warnings.catch_warnings(record=True, action="always") as caught:
            scenario = Scenario.load("ldpc", {"scheme.matrix": content})
        ones = unpacked(scenario.scheme.matrix).to_sparse().toarray().tolist()
        return ones, " ".join(str(each.message) for each in caught)

    return read


@pytest.mark.parametrize("write", [*WRITERS.values(), np.array, sparse.csr_array], ids=[*WRITERS, "array", "csr"])
def test_every_form_is_read_and_warns_if_it_is_transposed(write, read):
    assert read(write(ONES)) == (ONES.tolist(), "")
    ones, warning = read(write(ONES.T))
    assert (ones, "read as transposed, with 7 bits" in warning) == (ONES.tolist(), True)


def test_redundant_checks_are_not_taken_for_a_transposed_matrix(read):
    every_sum = np.unpackbits(np.arange(8, dtype=np.uint8)[:, None], axis=1)[:, -3:] @ ONES % 2
    ones, warning = read(every_sum)
    assert (ones, "as it stands" in warning) == (every_sum.tolist(), True)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (saved(scipy.io.savemat, {"G": np.eye(4), "H": ONES, "name": "Hamming"}), "G, name not at all"),
        (saved(np.savez, G=ONES), "generator"),
        ("a,b,c,d,e,f,g\n" + rows_of(ONES, ","), "title, and not read: a b c"),
    ],
    ids=["variables", "generator", "header"],
)
def test_what_is_not_read_is_named(content, named, read):
    ones, warning = read(content)
    assert (ones, named in warning) == (ONES.tolist(), True)


def npy_that_announces(shape):
    return saved(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape})


REFUSED = {
    "it holds A, B": lambda: saved(np.savez, A=ONES, B=ONES),
    "pickled": lambda: saved(np.save, sparse.csr_array(ONES)),
    "damaged": lambda: WRITERS["sparse mat"](ONES)[:-9],
    "unknown kind": lambda: saved(scipy.io.savemat, {"H": ONES * 1.0}).replace(b"H\0\0\0\x09", b"H\0\0\0\x63"),
    "line 1: 'NaN'": lambda: "NaN" + rows_of(ONES, ",")[1:],
    "line 2: '#REF!'": lambda: "1,1,0,1\n#REF!,0,1,1\n",
    "-v7": lambda: b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400),
    "0 and 1, not 2": lambda: MARKET.replace("2 3 1", "2 2 1"),
    "line 4: an entry": lambda: MARKET.replace("1 2 1", "1 2 1.5"),
    "line 3: an entry": lambda: MARKET.replace("integer", "pattern"),
    "start at 1": lambda: MARKET.replace("1 1 1", "0 0 1"),
    "line 2: the entries": lambda: MARKET.replace("2 3 1\n", ""),
    "line 2: it has 3 bits": lambda: "1101\n101\n",
    "line 2: 10 is no bit": lambda: "1 1 0 1\n1 0 10 0\n",
    "numbers the columns": lambda: ",0,1,2,3\n0,1,1,0,1\n1,1,0,1,1\n",
    "a size cannot be 0. Give": lambda: "0 3\n0 4\n",
    "empty cells": lambda: rows_of(ONES, ",").replace("0", ""),
    "limit of 32 MiB; is it": lambda: ("0 " * 6000 + "\n") * 3000,
    "limit of 32 MiB; save it as": lambda: npy_that_announces((100_000, 100_000)),
    "limit of 32 MiB; save": lambda: saved(scipy.io.savemat, {"H": np.zeros((2100, 2100))}, do_compression=True),
    "32 MiB": lambda: saved(np.savez_compressed, np.zeros((2100, 2100))),
    "line 2: .* 2,000,000 ones": lambda: MARKET.replace("2 3 4", "9000 9000 2000000"),
    "line 1: .* 300,000 columns": lambda: "0" * 300_000,
    "line 1: a row or a column has 501": lambda: "1" * 501 + "0",
    "1,000,000,000 columns": lambda: saved(sparse.save_npz, sparse.coo_array((5, 10**9))),
    "4,000,000 ones": lambda: np.ones((2000, 2000), bool),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_its_cause(message, read):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message]())
