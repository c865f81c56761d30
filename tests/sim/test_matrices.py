"""Parity-check matrices as people have them."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from phy.ldpc.matrix import unpacked
from relaysim import InputError, Scenario, phy, read_store, run, sweep
from sim.scenario.reading.matrices.reading import parse_matrix
from tests.oracles.shared import CODES, needs_outside_files

ONES = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
QC = "4 2 3\n\n0 1 -1 2\n2 - 0+1 0\n\n1 1 1 0\n"


def alist(ones, *, padded=False):
    sides = [[(np.flatnonzero(each) + 1).tolist() for each in side] for side in (ones.T, ones)]
    most = [max(map(len, side)) for side in sides]
    lines = [ones.shape[::-1], most, *(map(len, side) for side in sides)]
    lines += [own + [0] * (size - len(own)) * padded for side, size in zip(sides, most, strict=True) for own in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def loaded(data, folder):
    (folder / "H.alist").write_bytes(data.encode() if isinstance(data, str) else data)
    return Scenario.load("ldpc", {"scheme.matrix": folder / "H.alist"})


@pytest.mark.filterwarnings("ignore:.*(transposed|title)")
@pytest.mark.parametrize(
    "data",
    [
        alist(ONES),
        alist(ONES, padded=True).replace("\n", " \r\n").replace(" ", "\t").rstrip(),
        alist(ONES.T),
        "Hamming\n% from a book\n" + alist(ONES).replace("\n", " # a remark\n\n"),
        gzip.compress(alist(ONES).encode()),
        alist(ONES).encode("utf-16"),
        "\n".join(alist(ONES).split("\n")[:11]),
        "\n".join(",".join(map(str, row)) for row in ONES),
    ],
    ids=["plain", "padded", "transposed", "remarks", "gzip", "utf-16", "columns alone", "dense"],
)
def test_every_form_gives_the_scenario_of_the_array(data, tmp_path):
    scenario = loaded(data, tmp_path)
    assert scenario.frame_bits == 4
    for array in (ONES, ONES.astype(bool).tolist(), sparse.csc_matrix(ONES)):
        assert Scenario.load("ldpc", {"scheme.matrix": array}) == scenario


def test_a_quasi_cyclic_file_with_a_sum_and_a_punctured_column(tmp_path):
    matrix = unpacked(loaded(QC, tmp_path).scheme.matrix)
    zero, one, two = (np.roll(np.eye(3), shift, axis=1) for shift in range(3))
    assert np.array_equal(
        matrix.to_sparse().toarray(), np.block([[zero, one, 0 * one, two], [two, 0 * one, zero + one, zero]])
    )
    assert matrix.sent.tolist() == list(range(9))


def test_a_store_keeps_the_content_and_the_path_counts_from_the_scenario(tmp_path):
    (tmp_path / "My H.txt").write_text(alist(np.vstack([ONES, ONES[0] ^ ONES[1]])), "utf-8")
    (tmp_path / "s.toml").write_text('[scheme]\nname = "ldpc"\nmatrix = "My H.txt"', "utf-8")
    sweep(tmp_path / "s.toml", max_frames=5, workers=1, store=tmp_path / "s.db")
    (tmp_path / "My H.txt").unlink()
    assert run(Scenario.load(read_store(tmp_path / "s.db")[0].scenario, {"snr_db": 20})).bits == 4


def test_frame_bits_follows_from_the_matrix_and_the_crc():
    scenario = Scenario.load("cooperative", {"scheme.name": "ldpc"})
    assert (scenario.frame_bits, scenario.replace({"scheme.relaying": "df"}).frame_bits) == (496, 512)
    with pytest.warns(UserWarning, match="frame_bits has no effect"):
        run(scenario.replace({"frame_bits": 100, "frames": 1}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (alist(ONES).replace("1 2 3\n", "1 2 9\n"), "line 8: 9 is not an index"),
        (alist(ONES).replace("1 2 3\n", "1 2\n"), "line 8: column 4 has the weight 3"),
        (alist(ONES).replace("1 2 4 5", "1 2 4 6"), "line 12: row 1 has column 6"),
        (alist(ONES).replace("1 2 4 5", "1 2 x 5"), "line 12: 'x'"),
        (alist(ONES)[:-8], "line 13: the file ends"),
        (alist(ONES) + "5\n", "line 15"),
        (QC.replace(" -1", ""), "line 3: it has 3 numbers"),
        ("900000 450000\n", "line 1.*limit is 200,000"),
        ("68 46 100000\n", "line 1.*limit"),
        ("", "no numbers"),
        (alist(np.eye(4, dtype=int)), "no bit free"),
    ],
)
def test_a_damaged_file_gets_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        loaded(text, tmp_path)


@settings(max_examples=300)
@given(
    st.sampled_from([alist(ONES), alist(ONES, padded=True), QC]),
    st.integers(0, 120),
    st.integers(0, 3),
    st.text("0123456789-+ \n.e#", max_size=3),
)
def test_no_edit_crashes_the_reader_or_changes_an_alist_unnoticed(text, place, cut, new):
    try:
        matrix = parse_matrix(text[:place] + new + text[place + cut :], [])
    except ValueError as error:
        refusal = str(error)
    else:
        refusal = None
    if refusal is None:
        assert text == QC or np.array_equal(matrix.to_sparse().toarray(), ONES)
    else:
        assert refusal.startswith(("line ", "every column"))


@needs_outside_files
@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("AR4JA_4096_8192.qc", (4096, 8192)),
        ("CCSDS_64_128.alist", (64, 128)),
        ("DEBUG_6_3.alist", (3, 6)),
        ("Mackay_96.3.963.alist", (50, 96)),
        ("WIMAX_288_576.alist", (288, 576)),
    ],
)
def test_published_matrices(name, sizes, rng):
    code = phy.code("ldpc", matrix=CODES / "matrices" / name)
    bits, snr_db = rng.integers(0, 2, (5, code.frame_bits)), 3 if sizes[0] > 9 else 12
    assert (code.frame_bits, code.coded_bits) == sizes
    assert np.array_equal(
        code.decode(phy.demodulate(phy.awgn(phy.modulate(code.encode(bits)), snr_db, rng), snr_db)), bits
    )
