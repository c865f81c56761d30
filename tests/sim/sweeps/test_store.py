import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from sim import InputError, Scenario, export, plot, read_store, sweep, threshold
from sim.runs import model_version
from sim.store.store import Store
from sim.sweeps import driver

SHORT = Scenario.load("convolutional", {"frame_bits": 64})
FORMAT_1 = Path(__file__).parents[1] / "data" / "store_format_1.db"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "a store?#%.db"


@pytest.fixture
def simulated():
    """The indices of the batches that were simulated."""
    indices, real = [], driver.simulate_batch

    def record(scenario, index, *rest):
        indices.append(index)
        return real(scenario, index, *rest)

    with mock.patch.object(driver, "simulate_batch", record):
        yield indices


def test_running_again_resumes_and_a_higher_target_adds(store, simulated):
    first = sweep(SHORT, max_errors=10, store=store, workers=1)
    batches = len(simulated)
    assert sweep(SHORT, max_errors=10, store=store, workers=1) == first == read_store(store)
    assert len(simulated) == batches
    more = sweep(SHORT, max_errors=100, store=store, workers=1)
    assert simulated == list(range(len(simulated)))
    assert more == sweep(SHORT, max_errors=100, workers=1)
    assert sweep(SHORT, max_errors=10, store=store, workers=1) == first
    assert read_store(store) == more


def test_a_threshold_resumes(store, simulated):
    first = threshold(SHORT, fer=0.1, max_errors=10, store=store, workers=1)
    simulated.clear()
    assert threshold(SHORT, fer=0.1, max_errors=10, store=store, workers=1) == first == read_store(store)
    assert not simulated


def test_another_scenario_or_model_reuses_nothing(store, simulated):
    sweep(SHORT, max_frames=1, store=store, workers=1)
    sweep(SHORT.replace({"seed": 1}), max_frames=1, store=store, workers=1)
    with mock.patch.object(model_version, "_own_digest", return_value="edited"):
        sweep(SHORT, max_frames=1, store=store, workers=1)
    assert simulated == [0, 0, 0]
    assert len(read_store(store)) == 3


def test_model_version_follows_the_decoders_source(tmp_path, monkeypatch):
    shutil.copytree(model_version._ROOT / "phy", tmp_path / "phy")
    monkeypatch.setattr(model_version, "_ROOT", tmp_path)
    before = model_version._own_digest.__wrapped__()
    with (tmp_path / "phy/trellis/step.py").open("a") as step:
        step.write("EDITED = True\n")
    assert model_version._own_digest.__wrapped__() != before


def _database(path, *statements):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(";".join(statements))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("snr,ber\n1,0.1\n"), "not a relaysim store"),
        (lambda path: _database(path, "CREATE TABLE points (x)"), "not a relaysim store"),
        (lambda path: _database(shutil.copy(FORMAT_1, path), "PRAGMA user_version = 99"), "upgrade relaysim"),
        (lambda path: path.write_bytes(FORMAT_1.read_bytes()[:5000]), "damaged"),
    ],
    ids=["text", "another database", "newer", "cut short"],
)
def test_other_files_are_refused_untouched(make, message, store):
    make(store)
    before = store.read_bytes()
    for use in (lambda: sweep(SHORT, store=store, workers=1), lambda: read_store(store)):
        with pytest.raises(InputError, match=message):
            use()
    assert store.read_bytes() == before
    assert list(store.parent.iterdir()) == [store]


def test_a_store_of_format_1_opens_whole_and_takes_more(store, tmp_path):
    shutil.copy(FORMAT_1, store)
    *points, found = read_store(store)
    assert [(p.stop, p.frames, p.frame_errors, p.bit_errors) for p in points] == [
        ("skipped", 0, 0, 0),
        ("errors", 6, 6, 184),
        ("frames", 6, 0, 0),
    ]
    assert (found.stop, found.snr_db, len(found.probes)) == ("found", -8.577, 9)
    assert Scenario.load(points[1].scenario).network().nodes["relay1"]["position"] == (0.5, 0)
    with closing(sqlite3.connect(store)) as database, closing(Store(store, create=False)) as opened:
        key = database.execute("SELECT key FROM points").fetchone()[0]
        assert opened.batch(key, 1).bit_errors.shape == (2, 2, 2)
    plot(store, tmp_path / "old.png", kind="sweep")
    export(store, tmp_path / "old.csv", kind="threshold")
    assert read_store(store) + sweep(SHORT, max_frames=3, store=store, workers=1) == read_store(store)


def test_points_with_one_scenario_keep_their_own_rows(store, tmp_path):
    (file := tmp_path / "p.csv").write_text("label,x,y\nA,0.3,0.2\nB,0.3,0.2\nB,0.3,0.2\n")
    options = {"positions": file, "store": store, "workers": 1, "max_frames": 16}
    for _ in range(2):
        sweep("cooperative", **options)
        threshold("cooperative", fer=0.5, tolerance_db=5, **options)
    assert [point.params["label"] for point in read_store(store)] == 2 * ["A", "B", "B"]


@pytest.mark.usefixtures("forget_plugins")
def test_a_comment_counts_for_nothing_and_an_edit_is_explained(relaysim, store, tmp_path, simulated):
    source, file = (Path(__file__).parents[3] / "examples" / "own_code.py").read_text(), tmp_path / "mine.py"
    command = "sweep", "hamming", "--plugin", file, "--max-frames", 1, "--workers", 1, "--store", store
    for text in (source, source.replace("A positive LLR", "\n        # So").replace("The (7,4)", "A")):
        file.write_text(text)
        assert (relaysim(*command).err, simulated) == ("", [0])
    file.write_text(source.replace("0.5 - WORDS.T", "0.25 - WORDS.T / 2"))
    finished = relaysim(*command, "--json")
    (current,) = {point["model_version"] for point in finished.json}
    assert ("your own code has changed" in finished.err, current in finished.err) == (True, True)
    assert "different versions" in relaysim("export", store).err
    chosen = relaysim("export", store, "--set", "model_version=current", "--plugin", file, "--json").json
    assert [point["model_version"] for point in chosen] == [current]


def test_an_upgrade_is_explained(store):
    shutil.copy(FORMAT_1, store)
    with pytest.warns(UserWarning, match="starts afresh.*because relaysim has changed"):
        sweep(read_store(store)[1].scenario, max_frames=1, store=store, workers=1)


@pytest.mark.skipif(os.name != "posix", reason="POSIX locks")
def test_opening_a_store_again_keeps_this_processs_lock(store):
    sweep(SHORT, max_frames=1, store=store, workers=1)
    intruder = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(store)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        read_store(store)
        assert b"locked" in subprocess.run([sys.executable, "-c", intruder, store], capture_output=True).stderr
